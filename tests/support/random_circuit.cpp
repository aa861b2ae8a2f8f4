#include "support/random_circuit.hpp"

#include <fmt/core.h>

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
  for (std::size_t n = 0; n < capacitances_.size(); ++n)
    rate[n] = (rate[n] - x[n] / resistances_[n]) / capacitances_[n];
  return rate;
}

RandomCircuit::State RandomCircuit::step(State x, double source, double duration) const {
  constexpr int parts = 30;
  const State start = x;
  const double h = duration / parts;
  const auto ahead = [&](const State& rate, double time) {
    State moved = x;
    for (std::size_t i = 0; i < x.size(); ++i) moved[i] += time * rate[i];
    return rates(moved, start, source);
  };
  for (int part = 0; part < parts; ++part) {
    const State a = rates(x, start, source);
    const State b = ahead(a, h / 2);
    const State c = ahead(b, h / 2);
    const State d = ahead(c, h);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] += h / 6 * (a[i] + 2 * b[i] + 2 * c[i] + d[i]);
  }
  return x;
}

}  // namespace setspice::test
