#pragma once

#include "analysis/deck/results.hpp"
#include "mna/network.hpp"

namespace setspice::analysis {

/// Of the first few elements whose law is piecewise linear in one signal.
std::vector<Characteristic> curves_of(const netlist::Circuit& circuit, const mna::Network& network);

/// The smooth law that a fit stands for, over the fit's range. It has no points if the element is more than that law.
Characteristic law_of(const mna::Fit& fit, const netlist::Circuit& circuit, const mna::Network& network);

/// Of the first few of these modes. A large model gets only their number.
Equations equations_of(const pwa::Model& model, const std::vector<pwa::Segments>& modes);

}  // namespace setspice::analysis
