#pragma once

#include "pwa/model.hpp"

namespace setspice::analysis {

/// A state that stands for a capacitor's charge or an inductor's flux, over the nominal value of that part. The voltage
/// or the current is the state plus the output of a scaling law of it.
struct ChargeState {
  std::size_t state = 0;
  std::size_t law = 0;
};

/// Makes such states of all capacitors and inductors that have a tolerance and share their rate with no other.
///
/// The tolerance then multiplies the state, and not its rate. So an error in a fast current, which moves next to no
/// charge, does not count as if it lasted. `outputs` must keep their meaning.
std::vector<ChargeState> use_charges_as_states(pwa::Model& model, const std::vector<pwa::Form>& outputs);

}  // namespace setspice::analysis
