#include "analysis/tran/readings.hpp"

#include <algorithm>

namespace setspice::analysis {
namespace {

using namespace pwa;

class Recorder {
 public:
  Recorder(Trajectory& trajectory, const std::vector<OutputFunction>& output_functions)
      : trajectory_(trajectory),
        output_functions_(output_functions),
        result_{{}, std::vector<Vector>(output_functions.size())} {}

  /// A time that is not later than the last takes its place.
  void add(double time, Row outputs) {
    if (!result_.time.empty() && time <= result_.time.back()) {
      for (std::size_t i = 0; i < output_functions_.size(); ++i)
        result_.values[i].back() = output_functions_[i](outputs);
      return;
    }
    result_.time.push_back(time);
    for (std::size_t i = 0; i < output_functions_.size(); ++i)
      result_.values[i].push_back(output_functions_[i](outputs));
  }

  void add(const Arc& arc, double time) { add(time, trajectory_.outputs(arc, time)); }

  /// Where one arc ends and the next begins.
  void join(const Arc& before, const Arc& after) {
    const Row left = trajectory_.outputs(before, before.end);
    left_.assign(left.begin(), left.end());
    const Row right = trajectory_.outputs(after, after.start);
    const auto close = [](double a, double b) { return std::abs(a - b) <= 1e-7 * std::abs(a) + 1e-13; };
    if (!std::ranges::equal(left_, right, close)) add(std::nextafter(after.start, 0.0), left_);
    add(after.start, right);
  }

  void reserve(std::size_t count) {
    result_.time.reserve(count);
    for (Vector& values : result_.values) values.reserve(count);
  }
  Waveforms finish() { return std::move(result_); }

 private:
  Trajectory& trajectory_;
  const std::vector<OutputFunction>& output_functions_;
  Waveforms result_;
  Vector left_;
};

}  // namespace

Waveforms print(Trajectory& trajectory, const std::vector<OutputFunction>& output_functions, double from, double step,
                const Budget& budget) {
  Recorder recorder(trajectory, output_functions);
  if (from > trajectory.end()) return recorder.finish();
  recorder.reserve(static_cast<std::size_t>((trajectory.end() - from) / step) + 2 * trajectory.arcs().size() + 2);
  if (trajectory.system().model().is_discrete) {
    for (const Arc& arc : trajectory.arcs()) {
      if (arc.start >= from * (1 - 1e-12)) recorder.add(arc, arc.start);
    }
    return recorder.finish();
  }
  const bool was_spent = budget.is_spent();
  const Arc* const last = &trajectory.arcs().back();
  const Arc* arc = &trajectory.arc_at(from);
  recorder.add(*arc, from);
  for (auto k = static_cast<std::size_t>(from / step);; ++arc) {
    // A multiple of the step that only rounding keeps from an event is that event.
    for (double time = 0; (time = static_cast<double>(k) * step) < arc->end * (1 - 1e-14); ++k) {
      if (time > std::max(arc->start, from) * (1 + 1e-14)) recorder.add(*arc, time);
      if (k % 4096 == 0 && !was_spent && budget.is_spent()) return recorder.finish();
    }
    if (arc == last) break;
    recorder.join(*arc, *(arc + 1));
  }
  recorder.add(*last, last->end);
  return recorder.finish();
}

Waveforms merged(const Waveforms& first, const Waveforms& second) {
  Waveforms result{{}, std::vector<Vector>(first.values.size())};
  const auto take = [&](const Waveforms& from, std::size_t k) {
    result.time.push_back(from.time[k]);
    for (std::size_t i = 0; i < from.values.size(); ++i) result.values[i].push_back(from.values[i][k]);
  };
  for (std::size_t k = 0, other = 0; k < first.time.size(); take(first, k++)) {
    for (; other < second.time.size() && second.time[other] <= first.time[k]; ++other) {
      const double time = second.time[other];
      if (k > 0 && time > result.time.back() * (1 + 1e-12) && time < first.time[k] * (1 - 1e-12)) take(second, other);
    }
  }
  return result;
}

Waveforms draw(Trajectory& trajectory, const std::vector<OutputFunction>& output_functions, double from,
               double tolerance) {
  Recorder recorder(trajectory, output_functions);
  const std::size_t count =
      output_functions.empty() ? 0 : output_functions.back().first + output_functions.back().count;
  trajectory.trace(count, tolerance, 100'000, [&](const Arc& arc, double time) {
    if (time >= from) recorder.add(time == arc.end ? std::nextafter(time, 0.0) : time, trajectory.outputs(arc, time));
  });
  return recorder.finish();
}

}  // namespace setspice::analysis
