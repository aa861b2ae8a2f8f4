#pragma once

#include <map>

#include "analysis/tran/integrator.hpp"

namespace setspice::analysis {

/// Finds the mode in which a trajectory goes on. Null means that no segments agree with their guards.
class ModeSelector {
 public:
  ModeSelector(const pwa::System& system, Integrator& integrator) : system_(system), integrator_(integrator) {}

  /// At the start, and where a drive has a break.
  const pwa::Mode* settle(const pwa::Segments& from, std::span<double> point);
  const pwa::Mode* settle(const pwa::Mode& from, std::span<double> point);
  /// Where a guard of the mode has just been crossed.
  const pwa::Mode* cross(const pwa::Mode& from, std::size_t guard, std::span<double> point);

 private:
  const pwa::Mode* walk(std::vector<pwa::Segments> tried, const pwa::Exit* exit, std::span<double> point);
  const pwa::Mode* neighbour(const pwa::Mode& from, std::size_t selector, std::size_t segment);
  std::optional<std::size_t> broken_guard(const pwa::Mode& mode, pwa::Row point, bool mind_ties) const;
  bool is_right(const pwa::Mode* mode, std::span<double> point, bool mind_ties);
  bool leads_to(const pwa::Mode* mode, std::size_t selector, std::size_t segment, std::span<double> point);
  const pwa::Mode* slide(const pwa::Mode& from, const pwa::Exit& exit, std::span<double> point);

  const pwa::System& system_;
  Integrator& integrator_;
  std::map<std::tuple<const pwa::Mode*, std::size_t, std::size_t>, const pwa::Mode*> neighbours_;
};

}  // namespace setspice::analysis
