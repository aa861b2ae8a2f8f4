#include "support/random_circuit.hpp"

#include <fmt/core.h>

#include <cmath>

namespace setspice::test {

RandomCircuit::RandomCircuit(unsigned seed, std::size_t nodes, std::size_t curves) : random_(seed) {
  for (std::size_t n = 0; n < nodes; ++n) {
    capacitances_.push_back(uniform(0.4, 1.5));
    resistances_.push_back(uniform(1, 5));
    names_.push_back(fmt::format("v(n{})", n));
  }
  for (std::size_t n = 1; n < nodes; ++n) {
    const Link& link = links_.emplace_back(Link{uniform(0, 1) < 0.5, uniform(0.3, 1.5), names_.size()});
    if (link.is_inductor) names_.push_back(fmt::format("i(l{})", n));
  }
  for (std::size_t c = 0; c < curves; ++c) {
    Curve& curve =
        curves_.emplace_back(Curve{c % nodes, {-2, uniform(-0.7, -0.1), uniform(0.1, 0.7), 2}, {uniform(-2, 0)}});
    for (std::size_t k = 1; k < 4; ++k)
      curve.i.push_back(curve.i.back() + (curve.v[k] - curve.v[k - 1]) * uniform(k == 2 ? -1.5 : 0, 1.5));
  }
}

void RandomCircuit::add_smooth_law() { smooth_ = {uniform(-0.8, 0.8), uniform(0.05, 0.4)}; }

void RandomCircuit::add_switch() { switch_ = {uniform(-0.5, 0.5), uniform(0.1, 0.3), uniform(0.5, 2)}; }

std::vector<std::pair<std::string, double*>> RandomCircuit::components() {
  std::vector<std::pair<std::string, double*>> found;
  for (std::size_t n = 0; n < capacitances_.size(); ++n) {
    found.emplace_back(fmt::format("C{}", n), &capacitances_[n]);
    found.emplace_back(fmt::format("RG{}", n), &resistances_[n]);
    if (n > 0) found.emplace_back(fmt::format("{}{}", links_[n - 1].is_inductor ? 'L' : 'R', n), &links_[n - 1].value);
  }
  return found;
}

std::string RandomCircuit::cards(const std::string& source) const {
  std::string text = fmt::format("I1 0 n0 {}\n", source);
  for (std::size_t n = 0; n < capacitances_.size(); ++n) {
    text += fmt::format("C{0} n{0} 0 {1}\nRG{0} n{0} 0 {2}\n", n, capacitances_[n], resistances_[n]);
    if (n > 0)
      text +=
          fmt::format("{0}{1} n{2} n{1} {3}\n", links_[n - 1].is_inductor ? 'L' : 'R', n, n - 1, links_[n - 1].value);
  }
  for (std::size_t c = 0; c < curves_.size(); ++c) {
    text += fmt::format("B{0} n{1} 0 I=pwl(v(n{1})", c, curves_[c].node);
    for (std::size_t k = 0; k < 4; ++k) text += fmt::format(", {},{}", curves_[c].v[k], curves_[c].i[k]);
    text += ")\n";
  }
  const std::size_t last = capacitances_.size() - 1;
  if (smooth_)
    text += fmt::format("BS n{0} 0 I={1}*tanh(v(n{0})) + {2}*v(n{0})*v(n{0})*v(n{0})\n", last, smooth_->first,
                        smooth_->second);
  if (switch_) {
    text += fmt::format("S1 n0 0 n{} 0 sw OFF\n.model sw SW(VT={} VH={} RON={} ROFF=1e12)\n", last, switch_->threshold,
                        switch_->hysteresis, switch_->resistance);
  }
  return text;
}

RandomCircuit::State RandomCircuit::rates(const State& x, const State& picked_at, double source) const {
  State rate(x.size());
  rate[0] = source;
  for (std::size_t n = 0; n < links_.size(); ++n) {
    const Link& link = links_[n];
    const double current = link.is_inductor ? x[link.state] : (x[n] - x[n + 1]) / link.value;
    if (link.is_inductor) rate[link.state] = (x[n] - x[n + 1]) / link.value;
    rate[n] -= current;
    rate[n + 1] += current;
  }
  for (const auto& [node, v, i] : curves_) {
    const std::size_t k = picked_at[node] <= v[1] ? 0 : picked_at[node] <= v[2] ? 1 : 2;
    rate[node] -= i[k] + (i[k + 1] - i[k]) * (x[node] - v[k]) / (v[k + 1] - v[k]);
  }
  const std::size_t last = capacitances_.size() - 1;
  if (smooth_) rate[last] -= smooth_->first * std::tanh(x[last]) + smooth_->second * std::pow(x[last], 3);
  if (switch_ && switch_->is_closed) rate[0] -= x[0] / switch_->resistance;
  for (std::size_t n = 0; n < capacitances_.size(); ++n)
    rate[n] = (rate[n] - x[n] / resistances_[n]) / capacitances_[n];
  return rate;
}

RandomCircuit::State RandomCircuit::runge_kutta(State x, const State* picked_at, double source, double h) const {
  const auto ahead = [&](const State& rate, double time) {
    State moved = x;
    for (std::size_t i = 0; i < x.size(); ++i) moved[i] += time * rate[i];
    return rates(moved, picked_at != nullptr ? *picked_at : moved, source);
  };
  const State a = ahead(x, 0);
  const State b = ahead(a, h / 2);
  const State c = ahead(b, h / 2);
  const State d = ahead(c, h);
  for (std::size_t i = 0; i < x.size(); ++i) x[i] += h / 6 * (a[i] + 2 * b[i] + 2 * c[i] + d[i]);
  return x;
}

RandomCircuit::State RandomCircuit::step(State x, double source, double duration) const {
  constexpr int parts = 30;
  const State start = x;
  for (int part = 0; part < parts; ++part) x = runge_kutta(x, &start, source, duration / parts);
  return x;
}

RandomCircuit::State RandomCircuit::flow(State x, double source, double duration) {
  const std::size_t last = capacitances_.size() - 1;
  if (switch_ && switch_->flips_at(x[last])) switch_->is_closed = !switch_->is_closed;
  State end = runge_kutta(x, nullptr, source, duration);
  if (!switch_ || !switch_->flips_at(end[last])) return end;
  double before = 0;
  for (double h = duration / 2; h > 1e-12 * duration; h /= 2)
    before += switch_->flips_at(runge_kutta(x, nullptr, source, before + h)[last]) ? 0 : h;
  x = runge_kutta(x, nullptr, source, before);
  switch_->is_closed = !switch_->is_closed;
  return runge_kutta(x, nullptr, source, duration - before);
}

}  // namespace setspice::test
