#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "mna/lowering.hpp"

namespace setspice::mna {

/// A capacitor's voltage or an inductor's current. It is a state unless the others fix it.
struct Storage {
  std::string name;
  std::size_t element = 0;
  pwa::Variable variable = pwa::one;
  pwa::Variable rate = pwa::one;
  double initial = 0;  ///< from IC= or .ic
};

/// A nonlinear element that in some segment may fix its voltage (upright) or its current (flat).
struct Port {
  std::size_t element = 0;
  Form voltage;
  Form current;
  bool upright = false;
  bool flat = false;
  /// Its law is this selector, or else this equation.
  std::optional<std::size_t> selector;
  std::size_t equation = 0;
  /// It never fixes its current, but blocks so well that it counts as flat where junctions are concerned.
  enum class Blocker { none, junction, other } blocker = Blocker::none;
};

/// What is added to an ideal element, so that every mode has the same states.
struct Padding {
  double series_resistance = 0;
  double shunt_conductance = 0;
  double bypass_conductance = 0;  ///< a shunt whose current is no part of the element's own
};
using Paddings = std::map<std::size_t, Padding>;

/// What drives an impulse through a signal, by changing a capacitor's voltage or an inductor's current at once.
struct Impulse {
  bool by_input = false;
  bool by_start = false;         ///< IC= and .ic, else 0, disagree with the sources or with each other
  std::set<std::size_t> drives;  ///< whose jumps do
};

/// A tolerance that bears on how an impulse is shared among capacitors or inductors. The model has the nominal shares,
/// so it is only right while there is no such impulse.
struct UncertainShare {
  netlist::Error refusal;
  Impulse cause;
};

/// A circuit's equations before the states are chosen: Kirchhoff's current law, and a law for each element.
struct Stamps {
  pwa::Model model;
  Signals signals;
  std::vector<std::string> nodes;  ///< in the order of the deck, without the ground
  std::vector<Storage> storages;
  std::vector<Port> ports;
  std::vector<Fit> fits;
  /// In `.ac`, these equations are equal to these phasors, and not to 0.
  std::vector<std::pair<std::size_t, std::complex<double>>> stimuli;
  std::vector<pwa::Variable>
      unknowns;  ///< the circuit's; until there are states, a drive's scale is a place among these
  std::map<std::string, Impulse> impulses;  ///< by the signals that get them
  std::vector<UncertainShare> uncertain_shares;
  std::size_t declared = 0;  ///< this many variables mean the same whether or not laws are fitted
};

pwa::Waveform waveform_of(const netlist::Shape& shape);

/// `timed` makes time a signal, whether or not an element uses it. Throws an Error.
Stamps stamp(const netlist::Circuit& circuit, const Paddings& paddings, const FitPlan& plan, bool timed);

}  // namespace setspice::mna
