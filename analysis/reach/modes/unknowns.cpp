#include "analysis/reach/modes/unknowns.hpp"

namespace setspice::analysis {

using namespace pwa;

Unknowns::Unknowns(const InitialSet& set, const InitialSet& own_inputs, bool is_quadratic)
    : count(set.dimension()), inputs(&own_inputs) {
  constexpr std::size_t most_paired = 16;
  paired = is_quadratic && count <= most_paired ? count : 0;
  kept = paired > 0 ? TaylorModel::pair_column(paired, paired, 0) : 1 + count;
  const auto affine = [&](Row slope, double offset) {
    Vector columns{offset};
    columns.insert(columns.end(), slope.begin(), slope.end());
    return TaylorModel(columns, paired);
  };
  for (std::size_t i = 0; i < set.c.size(); ++i) states.push_back(affine(set.M.row(i), set.c[i]));
  for (std::size_t r = 0; r < set.cuts.size(); ++r) {
    TaylorModel cut = affine(set.cuts.A.row(r), -set.cuts.b[r] - 1e-12);
    if (cut.range().high > 0) cuts.push_back(std::move(cut));
  }
}

void state_jump(const EnclosureContext& setting, const Unknowns& unknowns, Row before, Row after,
                TaylorModels& states) {
  const Matrix& state_jumps = setting.system->state_jumps();
  std::size_t slot = 1;
  for (const Drive& drive : setting.model().drives) {
    for (std::size_t k = 0; k < drive.waveform.generator_size(); ++k, ++slot) {
      for (std::size_t i = 0; state_jumps.rows() > 0 && i < setting.states; ++i)
        states[i].add(state_jumps(i, state_jumps.rows() + slot) * (after[slot] - before[slot]),
                      drive.scale ? unknowns.states[*drive.scale] : TaylorModel(1));
    }
  }
}

}  // namespace setspice::analysis
