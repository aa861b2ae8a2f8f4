#include <map>

#include "analysis/tran/integrator.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// An arc is one step, during which the point is held.
class Stepping : public Integrator {
 public:
  explicit Stepping(const System& system) : system_(system), points_(0, system.layout().width()) {}

  Outcome follow(Arc& arc, std::span<double> point, bool /*watch*/, const Budget& /*budget*/) override {
    arc.record = points_.rows();
    points_.append(point);
    const auto [map, is_new] = maps_.try_emplace(arc.mode);
    if (is_new) map->second = system_.next_states(*arc.mode);
    for (std::size_t i = 0; i < map->second.rows(); ++i) point[i] = dot(map->second.row(i), points_.row(arc.record));
    return {};
  }

  bool complete(const Mode& /*mode*/, std::span<double> /*point*/) override { return true; }

  void evaluate(const Arc& arc, double /*time*/, std::span<double> point) override {
    std::ranges::copy(points_.row(arc.record), point.begin());
  }

  void subdivide(const Arc& /*arc*/, Row /*tolerances*/, std::size_t /*most*/, Vector& /*times*/) override {}

 private:
  const System& system_;
  Matrix points_;
  std::map<const Mode*, Matrix> maps_;
};

}  // namespace

std::unique_ptr<Integrator> make_stepping(const System& system) { return std::make_unique<Stepping>(system); }

}  // namespace setspice::analysis
