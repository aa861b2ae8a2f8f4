#include "analysis/reach/flowpipe/piece.hpp"

#include <numbers>

#include "pwa/taylor/elementary.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The generator of a drive, `elapsed` after it was `w`.
TaylorModels generator_of(const Waveform& waveform, Row w, const TaylorModel& elapsed) {
  TaylorModels result{w[1] * elapsed + w[0], w[1]};
  for (const Tone& tone : waveform.tones) {
    const std::complex<double> phasor(w[result.size() + 1], w[result.size()]);
    TaylorModel size = std::abs(phasor);
    if (phasor != 0.0 && tone.decay != 0) size = size * Elementary{Elementary::Kind::exp}(-tone.decay * elapsed);
    for (const double lead : {0.0, std::numbers::pi / 2}) {
      const TaylorModel phase = tone.omega * elapsed + (std::arg(phasor) + lead);
      result.push_back(phasor == 0.0 ? size : size * Elementary{Elementary::Kind::sin}(phase));
    }
  }
  return result;
}

}  // namespace

ExternalSignals::ExternalSignals(const EnclosureContext& setting, const Unknowns& unknowns, const Piece& piece,
                                 const TaylorModel& time, NoiseSymbols& symbols)
    : setting_(&setting) {
  const std::size_t n = setting.states;
  for (std::size_t j = n; j < setting.first_input; ++j) sources_.push_back(unknowns.states[j]);
  const InitialSet& inputs = *unknowns.inputs;
  const bool holds_inputs = piece.set.columns.rows() > n + 1;
  for (std::size_t j = 0; j < inputs.c.size(); ++j) {
    sources_.push_back(holds_inputs ? piece.set.row(n + 1 + j)
                                    : TaylorModel::of(Interval::around(inputs.c[j], sum_norm(inputs.M.row(j)))));
  }
  const std::size_t first_drive = sources_.size();
  sources_.emplace_back(1);
  Vector blur(sources_.size());  // a steep edge is only known as well as the time is
  for (const Drive& drive : setting.model().drives) {
    const Row w = Row(piece.drives).subspan(sources_.size() - first_drive);
    const std::size_t level = sources_.size();
    for (TaylorModel& part : generator_of(drive.waveform, w, time - piece.since))
      sources_.push_back(drive.scale ? unknowns.states[*drive.scale] * part : std::move(part));
    blur.resize(sources_.size());
    blur[level] = 0.2 * std::abs(w[1] * time.centre());
  }
  named_.given = unknowns.cuts;
  if (time.range().low < piece.earliest && time.radius_from(1) > 0)
    named_.given.push_back(piece.earliest * (1 - 1e-13) - time);
  for (std::size_t j = 0; j < sources_.size(); ++j) {
    named_.values.push_back(symbols.named(sources_[j]));
    named_.sizes.push_back(sources_[j].range().magnitude() + blur[j]);
  }
}

PointEnclosure ExternalSignals::around(TaylorModels states) const {
  const std::size_t n = setting_->states;
  const Matrix& state_jumps = setting_->system->state_jumps();
  PointEnclosure point{std::move(states), named_.given};
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = setting_->first_input; j < state_jumps.rows(); ++j)
      point.values[i].add(state_jumps(i, j), named_.values[j - n]);
    point.sizes.push_back(point.values[i].range().magnitude());
  }
  point.values.insert(point.values.end(), named_.values.begin(), named_.values.end());
  point.sizes.insert(point.sizes.end(), named_.sizes.begin(), named_.sizes.end());
  return point;
}

Piece first_piece(const EnclosureContext& setting, const Unknowns& unknowns, TaylorModels states) {
  const Matrix& state_jumps = setting.system->state_jumps();
  for (std::size_t j = setting.first_input; j < state_jumps.rows(); ++j) {
    for (std::size_t i = 0; i < setting.states; ++i) states[i].add(-state_jumps(i, j), unknowns.states[j]);
  }
  states.emplace_back(0);
  Piece piece{
      {{}, unknowns.kept, unknowns.paired}, {}, Clock(setting.model()), Vector(setting.system->layout().drives())};
  piece.set.assign(states);
  piece.split_scores = SplitScores(unknowns.count);
  piece.clock.move_to(0, piece.drives);
  return piece;
}

PointEnclosure point_of(const EnclosureContext& setting, const Unknowns& unknowns, const Piece& piece,
                        NoiseSymbols& symbols) {
  return ExternalSignals(setting, unknowns, piece, piece.set.row(setting.states), symbols)
      .around(piece.set.rows(setting.states));
}

/// As Kalman's filter takes in a measurement.
bool condition_on(TaylorModels& rows, const TaylorModel& measure, const Interval& range, std::size_t kept,
                  NoiseSymbols& symbols) {
  const double blur = range.radius() + measure.remainder();
  const double spread = covariance(measure, measure, kept);
  if (spread <= blur * blur || !range.is_finite()) return false;
  const TaylorModel miss = symbols.named(measure - TaylorModel::of(range));
  for (TaylorModel& row : rows) {
    TaylorModel moved = row;
    moved.add(-covariance(row, measure, kept) / (spread + blur * blur), miss);
    // The filter lessens the sum of squares, but it is the sum of sizes that must not grow from step to step.
    if (moved.radius_from(kept) <= row.radius_from(kept)) row = std::move(moved);
  }
  return true;
}

}  // namespace setspice::analysis
