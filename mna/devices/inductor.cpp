// An inductor, alone or as a winding on a core: its current is a state, and v = L di/dt.

#include "mna/devices/stamper.hpp"

namespace setspice::mna {

using namespace netlist;

void Stamper::add(const Inductor& part) {
  if (part.inductance == 0) return model_.equations.push_back(across_);
  const Form drop = across_ - release(through_, part.initial.value_or(0));
  const auto winding = windings_.find(index_);
  if (winding == windings_.end()) {
    model_.equations.push_back(with_energy(part.inductance, part.ratio, drop) -
                               part.inductance * Form::of(storage(index_).rate));
    return model_.equations.push_back(Form::of(storage(index_).variable) - inner_current());
  }
  add_winding(*winding->second.first, winding->second.second, drop);
}

const Expr& Stamper::ratio_of(std::size_t inductor) const {
  return std::get<Inductor>(circuit_.elements[inductor].part).ratio;
}

Form Stamper::referred(std::size_t inductor, const Form& outer) {
  if (ratio_of(inductor).constant()) return outer;
  const auto [entry, is_new] = referred_.try_emplace({inductor, outer.terms().back().variable});
  if (is_new) {
    const Form inner = entry->second = Form::of(model_.add_variable());
    const Form change = lowering_.deviation(circuit_.elements[inductor], 1.0 / turns_of(inductor), inner);
    model_.equations.push_back(outer - inner - change);
  }
  return entry->second;
}

/// i' M i as a sum of squares, by Cholesky's elimination.
void Stamper::add_energy(const Core& core) {
  const auto is_exact = [this](std::size_t winding) { return ratio_of(winding).constant().has_value(); };
  if (core.is_perfect() || !std::ranges::all_of(core.windings, is_exact)) model_.energy.reset();
  std::vector<std::vector<Real>> M = core.M;
  for (std::size_t k = 0; model_.energy && k < M.size(); ++k) {
    Form root;
    for (std::size_t j = k; j < M.size(); ++j) root += M[k][j] * Form::of(storage(core.windings[j]).variable);
    model_.energy->push_back({1 / std::sqrt(M[k][k].value()) * root});
    for (std::size_t i = k + 1; i < M.size(); ++i) {
      for (std::size_t j = k + 1; j < M.size(); ++j) M[i][j] = M[i][j] - M[k][i] * M[k][j] / M[k][k];
    }
  }
}

void Stamper::add_winding(const Core& core, std::size_t row, const Form& drop) {
  if (row == 0) add_energy(core);
  Form induced;
  for (const std::size_t p : core.spanning)
    induced += core.M[row][p] * referred(core.windings[p], Form::of(storage(core.windings[p]).rate));
  if (!storage_of_.contains(index_)) return model_.equations.push_back(drop - scaled(turns_of(index_), induced));
  model_.equations.push_back(scaled(1.0 / turns_of(index_), drop) - induced);
  if (!core.is_perfect()) return model_.equations.push_back(Form::of(storage(index_).variable) - inner_current());
  // The windings outside P add to the magnetising currents, both now and at the start.
  Form flux;
  for (std::size_t j = 0; j < core.windings.size(); ++j) {
    const std::size_t winding = core.windings[j];
    const Element& other = circuit_.elements[winding];
    const double shunt = paddings_.contains(winding) ? paddings_.at(winding).shunt_conductance : 0;
    const Form own = result_.signals.form(current(other.name)) - shunt * voltage_of(other);
    if (storage_of_.contains(winding)) {
      flux += core.M[row][j] * referred(winding, Form::of(storage(winding).variable) - own);
      continue;
    }
    flux += -core.M[row][j] * (own + lowering_.deviation(other, turns_of(winding), own));
    const double initial = std::get<Inductor>(other.part).initial.value_or(0);
    if (initial != 0 && core.spanning.size() > 1)
      throw Error(other.position, "IC= on " + other.name + " needs a coupling below 1");
    if (initial != 0 && !(ratio_of(winding).constant() && ratio_of(index_).constant()))
      throw Error(other.position, "IC= on " + other.name + " needs a coupling below 1, or windings without tolerances");
    result_.storages[storage_of_[index_]].initial += (core.M[row][j] / core.M[row][row]).value() * initial;
  }
  model_.equations.push_back(flux);
}

}  // namespace setspice::mna
