#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "pwa/layout.hpp"
#include "pwa/linear/elimination.hpp"
#include "pwa/structure.hpp"

namespace setspice::pwa {

/// Where a row of a mode's guards leads.
struct Exit {
  std::size_t selector = 0;
  std::size_t next = 0;
  bool strict = false;
};

/// The explicit equations for one choice of segments. Every matrix multiplies a point (see Layout).
struct Mode {
  Segments segments;
  Matrix rates;                   ///< d/dt [x; w]
  std::vector<Form> exact_rates;  ///< the same before rounding, which very stiff modes need
  Matrix guards;                  ///< the cell: each row is <= 0 there
  std::vector<Exit> exits;        ///< one for each guard
  Matrix outputs;
  Matrix arguments;  ///< of all smooth laws, one after the other
  Matrix held;       ///< rows that are 0 throughout a sliding mode
};

/// A model with the outputs that an analysis watches, and its modes, each derived when it is first needed.
class System {
 public:
  /// More states than this would not fit in dense matrices.
  static constexpr std::size_t max_states = 4000;

  /// The model must outlive the system.
  System(const Model& model, const std::vector<Form>& outputs);

  const Model& model() const { return *model_; }
  const Layout& layout() const { return layout_; }
  const Structure& structure() const { return structure_; }
  std::size_t outputs() const { return outputs_.size(); }

  /// Null if the equations of these segments have no single solution. Gates are set as the rest implies. Any thread
  /// may call it.
  const Mode* mode(const Segments& asked) const;

  /// Of a discrete model: the states after one step.
  Matrix next_states(const Mode& mode) const;

  /// Moves the states of `point` as they must when the drives jump from `before` to those of `point`.
  void state_jump(Row before, std::span<double> point) const;
  /// Gives an input or a tolerance a new value, and moves the other states as they must.
  void set_state(std::size_t state, double value, std::span<double> point) const;
  /// The change of each state for a change of each entry of a point. It has no rows if all are 0.
  const Matrix& state_jumps() const { return state_jumps_; }

 private:
  std::unique_ptr<Mode> derive(const Segments& segments) const;

  const Model* model_;
  Layout layout_;
  Structure structure_;
  std::vector<std::size_t> order_;
  // All forms are reduced by the fixed equations once, so a mode only solves its selectors' own.
  Elimination network_;
  std::vector<Selector> selectors_;
  std::vector<Form> rates_;
  std::vector<Form> outputs_;
  std::vector<Form> arguments_;
  Matrix state_jumps_;

  mutable std::mutex mutex_;
  mutable std::map<Segments, std::unique_ptr<Mode>> modes_;
};

/// The selectors with every form reduced.
std::vector<Selector> reduce_selectors(std::vector<Selector> selectors, const Elimination& elimination);

}  // namespace setspice::pwa
