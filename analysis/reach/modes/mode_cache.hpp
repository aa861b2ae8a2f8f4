#pragma once

#include <map>
#include <memory>
#include <stdexcept>

#include "pwa/law_encloser.hpp"
#include "pwa/taylor/linear_flow.hpp"

namespace setspice::analysis {

/// A set is too wide, or a step too long, for an enclosure.
class EnclosureFailure : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// What all enclosures of one system share.
struct EnclosureContext {
  const pwa::System* system = nullptr;
  pwa::LawSlopes slopes;
  std::size_t states = 0;  ///< the dynamic ones
  std::size_t first_input = 0;
  pwa::Vector sizes;                      ///< typical ranges of the dynamic states
  std::vector<const pwa::Group*> groups;  ///< of each selector

  EnclosureContext(const pwa::System& system, pwa::Vector sizes);

  const pwa::Model& model() const { return system->model(); }
  bool has_inputs() const { return first_input < system->layout().states(); }
  /// Whether the rates may jump where this selector changes.
  bool is_abrupt(std::size_t selector) const {
    return model().selectors[selector].jumps || system->structure().remembered[selector];
  }
  /// The segments of the abrupt selectors, and 0 for the others.
  pwa::Segments abrupt_part(pwa::Segments segments) const;
};

/// Taylor models of [x; w] for a set of trajectories, with what else is known of their symbols.
struct PointEnclosure {
  pwa::TaylorModels values;  ///< with no remainders
  pwa::TaylorModels given;   ///< each is <= 0
  pwa::Vector sizes;         ///< of the values, which rounding error follows
  /// If there are any, the first unknowns lie in the convex hull of these rows.
  const pwa::Matrix* corners = nullptr;

  /// Those at which `measure` lies in `range`. All values move along their regression on it, so that it then does.
  PointEnclosure where(const pwa::TaylorModel& measure, const pwa::Interval& range, pwa::NoiseSymbols& symbols) const;
};

/// A mode with the laws p = J a + v solved for p: x' = A x + B [the rest of the point, with v in place of p].
struct Linearisation {
  pwa::Matrix J;
  pwa::Matrix columns;  ///< of B, as rows
  pwa::LinearFlow flow;
};

/// A mode, and what one run has derived for it.
struct CachedMode {
  const pwa::Mode* mode = nullptr;
  pwa::LawEncloser laws;
  std::vector<bool> is_rough;  ///< for each guard: an input moves it directly, so it has no derivative
  std::optional<Linearisation> linear;
};

/// A point as one mode sees it.
struct ModeView {
  CachedMode* cell = nullptr;
  PointEnclosure point;  ///< with the outputs of the laws, and with the guards among what is given
  pwa::LawValues laws;
  pwa::TaylorModels guards;           ///< their remainders are their rounding errors
  std::vector<std::size_t> breaking;  ///< the guards that may be the first to be broken
  std::size_t inherited = 0;          ///< how much was given before the guards
  bool is_empty = false;              ///< no trajectory is in the cell
  pwa::TaylorModels rates;            ///< of the point, as far as they were needed

  const pwa::Mode& mode() const { return *cell->mode; }
  pwa::Interval range(const pwa::TaylorModel& taylor_model) const { return range_within(taylor_model, point.given); }
  double highest(const pwa::TaylorModel& taylor_model) const { return pwa::highest(taylor_model, point.given); }
  bool is_tied(std::size_t guard) const { return guards[guard].range().magnitude() <= 4 * guards[guard].remainder(); }
  /// The point without what this mode added.
  PointEnclosure without_mode_terms(const EnclosureContext& setting) const;
};

/// The modes that one run has derived. It is not shared between threads, and nothing that it learns outlives the run.
class ModeCache {
 public:
  /// Loops of smooth laws are solved from a `guess` of the first variables, which must outlive it.
  explicit ModeCache(const EnclosureContext& setting, pwa::Row guess = {}) : setting_(&setting), guess_(guess) {}

  const EnclosureContext& setting() const { return *setting_; }
  /// In about nanoseconds, but the same on every machine.
  double work() const { return work_; }
  void spend(double work) { work_ += work; }
  /// After this much more, `view_in_mode` throws an EnclosureFailure.
  void allow(double work) { most_work_ = work_ + work; }

  /// Null if the segments have no single solution, or hold a threshold: the modes beside it cover those.
  CachedMode* cell(const pwa::Segments& segments);
  /// Between the samples of a sampled model, only the clocked guards count. Throws an EnclosureFailure.
  ModeView view_in_mode(CachedMode& cell, PointEnclosure point, pwa::NoiseSymbols& symbols,
                        bool is_between_samples = false);
  /// Throws an EnclosureFailure if a trajectory in the cell may leave the domain of a law.
  void check_domains(const ModeView& view) const;

  /// d/dt [x; w].
  const pwa::TaylorModels& rates(ModeView& view);
  /// Nothing if it has no bound.
  std::optional<pwa::TaylorModel> guard_rate(ModeView& view, std::size_t guard, pwa::NoiseSymbols& symbols);
  /// About the laws' slopes in the view.
  Linearisation& linearise(const ModeView& view);
  /// The view's cell, with the linearisation that it has, or else a new one.
  CachedMode* linearised(const ModeView& view);
  /// About the fastest rate in a mode.
  double pace(const ModeView& view) { return linearised(view)->linear->flow.pace(); }

 private:
  const EnclosureContext* setting_;
  pwa::Row guess_;
  std::map<pwa::Segments, std::unique_ptr<CachedMode>> cells_;
  double work_ = 0;
  double most_work_ = pwa::infinity;
};

}  // namespace setspice::analysis
