#include "pwa/sets/polyhedron.hpp"

namespace setspice::pwa {
namespace {

class GeometricMean {
 public:
  void add(double value) {
    if (value == 0) return;
    sum_ += std::log(std::abs(value));
    ++count_;
  }
  double value() const { return count_ == 0 ? 1 : std::exp(sum_ / count_); }

 private:
  double sum_ = 0;
  double count_ = 0;
};

}  // namespace

Polyhedron Polyhedron::cube(std::size_t dimension) {
  Polyhedron result(dimension);
  for (std::size_t j = 0; j < dimension; ++j) {
    for (const double sign : {-1.0, 1.0}) {
      Vector a(dimension);
      a[j] = sign;
      result.add(a, 1);
    }
  }
  return result;
}

void Polyhedron::add_normalised(Row a, double bound) {
  const double norm = max_norm(a);
  const double factor = norm > 0 ? 1 / norm : 1;
  add(scaled(factor, a), factor * bound);
}

void Polyhedron::add_all(const Polyhedron& other) {
  for (std::size_t i = 0; i < other.size(); ++i) add(other.A.row(i), other.b[i]);
}

bool Polyhedron::contains(Row z, double tolerance) const {
  for (std::size_t i = 0; i < size(); ++i) {
    if (dot(A.row(i), z) > b[i] + tolerance) return false;
  }
  return true;
}

Vector natural_units(const Polyhedron& polyhedron) {
  Vector units(polyhedron.dimension(), 1.0);
  for (int pass = 0; pass < 12; ++pass) {
    std::vector<GeometricMean> columns(units.size());
    GeometricMean bounds;
    for (std::size_t i = 0; i < polyhedron.size(); ++i) {
      GeometricMean row;
      row.add(polyhedron.b[i]);
      for (std::size_t j = 0; j < units.size(); ++j) row.add(polyhedron.A(i, j) * units[j]);
      const double size = row.value();
      bounds.add(polyhedron.b[i] / size);
      for (std::size_t j = 0; j < units.size(); ++j) columns[j].add(polyhedron.A(i, j) * units[j] / size);
    }
    for (std::size_t j = 0; j < units.size(); ++j) units[j] *= bounds.value() / columns[j].value();
  }
  for (double& unit : units) unit = std::ldexp(1.0, std::ilogb(unit));
  return units;
}

Polyhedron in_units(const Polyhedron& polyhedron, Row units) {
  Polyhedron result(polyhedron.dimension());
  Vector a(units.size());
  for (std::size_t i = 0; i < polyhedron.size(); ++i) {
    for (std::size_t j = 0; j < a.size(); ++j) a[j] = polyhedron.A(i, j) * units[j];
    result.add_normalised(a, polyhedron.b[i]);
  }
  return result;
}

}  // namespace setspice::pwa
