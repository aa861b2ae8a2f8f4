#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "netlist/elements/device.hpp"
#include "netlist/elements/waveform_table.hpp"
#include "netlist/expression/builtins.hpp"

namespace setspice::netlist {
namespace {

using std::numbers::pi;

/// The levels of a waveform, which is linear in them. It is read once with the nominal ones, and then once for each
/// function of tolerances in them, with the factor that this has in each level.
class Levels {
 public:
  double read(Cursor& cursor) { return take(cursor.level(), cursor.context()); }

  double take(const Expr& level, const Context& context) {
    if (chosen_) {
      const auto& factors = weights_[*chosen_].factors;
      const auto found = factors.find(count_++);
      return found == factors.end() ? 0 : found->second;
    }
    split(level, 1);
    ++count_;
    return context.variations.nominal(level).constant().value_or(0);
  }

  std::size_t weights() const { return weights_.size(); }
  /// Starts a further reading, and returns what its shape is to be multiplied by.
  Expr choose(std::size_t weight) {
    chosen_ = weight;
    count_ = 0;
    return weights_[weight].value;
  }

 private:
  struct Weight {
    Expr value;
    std::map<std::size_t, double> factors;  ///< by the number of the level
  };

  void split(const Expr& e, double factor) {
    if (e.constant()) return;
    const std::vector<Expr>& parts = e.operands();
    if (e.op() == Expr::Op::product && parts[0].constant()) return split(parts[1], factor * *parts[0].constant());
    if (e.op() == Expr::Op::sum) {
      for (const Expr& part : parts) split(part, factor);
      return;
    }
    auto same = std::ranges::find(weights_, e.identity(), [](const Weight& w) { return w.value.identity(); });
    if (same == weights_.end()) same = weights_.insert(same, {e, {}});
    same->factors[count_] += factor;
  }

  std::vector<Weight> weights_;
  std::optional<std::size_t> chosen_;
  std::size_t count_ = 0;
};

/// The numbers of a waveform, of which the first two are levels, and the run that their defaults come from.
class Fields {
 public:
  /// The fields before `last_time` may have tolerances from `.tol` in which they are affine.
  Fields(Device& device, std::string_view shape, std::size_t most, Levels& levels, std::size_t last_time = 0) {
    device.each_value([&] {
      changes_.emplace_back(0.0);
      values_.push_back(values_.size() < 2           ? levels.read(device)
                        : values_.size() < last_time ? read_time(device)
                                                     : device.number());
    });
    const Context& context = device.context();
    if (values_.size() < 2 || values_.size() > most) {
      device.refuse(fmt::format("has {} values in {}(), which takes 2 to {}", values_.size(), shape, most));
    }
    if (context.timing) run_ = *context.timing;
  }

  double operator[](std::size_t i) const { return i < values_.size() ? values_[i] : 0; }
  /// SPICE takes 0 for a missing value.
  double get(std::size_t i, double otherwise) const { return (*this)[i] != 0 ? values_[i] : otherwise; }
  bool has(std::size_t i) const { return i < values_.size(); }
  /// What tolerances add to a time.
  Expr change(std::size_t i) const { return i < changes_.size() ? changes_[i] : 0.0; }
  bool has_changes() const {
    return !std::ranges::all_of(changes_, [](const Expr& own) { return own.constant().has_value(); });
  }
  double step() const { return run_.step; }
  double stop() const { return run_.stop; }

 private:
  double read_time(Device& device) {
    Device ahead = device;
    const Expr value = ahead.level();
    const Variations& variations = device.context().variations;
    if (!value.is_affine() || !variations.has_stated_tolerance(value)) return device.number();
    device.level();
    const double nominal = device.toleranced(value, "timing").nominal;
    changes_.back() = value - nominal;
    return nominal;
  }

  std::vector<double> values_;
  std::vector<Expr> changes_;
  TranCard run_{.stop = 1};
};

double zero_edge(const Device& device, const Fields& f) {
  if (device.dialect() == Dialect::xyce || f.step() == 0) return 0;
  const double on = f.get(5, f.stop());
  const double shorter = f[6] > on ? std::min(on, f[6] - on) : on;
  const double edge = device.dialect() == Dialect::ltspice && f[5] > 0 ? shorter / 10 : f.step();
  device.remark(fmt::format("an edge of no length takes {:g} s, as in {}", edge, name_of(device.dialect())));
  return edge;
}

Shape pulse(Device& device, Levels& levels) {
  const Fields f(device, "pulse", 8, levels, 7);
  if (std::min({f[3], f[4], f[5], f[6]}) < 0) device.refuse("has a negative time in pulse()");
  const double rise = f[3] > 0 ? f[3] : zero_edge(device, f);
  const double fall = f[4] > 0 || !f.has(5) ? f[4] : zero_edge(device, f);
  // A width of 0 within a period is a triangle; ngspice alone would hold the level to the end of the run.
  const bool holds = f[5] == 0 && (!f.has(5) || (f[6] == 0 && device.dialect() == Dialect::ngspice));
  if (f[5] == 0 && !holds && device.dialect() == Dialect::ngspice)
    device.remark("a width of 0 is read as 0, not as the whole run");
  Polyline line{{{f[2], f[0]}, {f[2] + rise, f[1]}}};
  for (std::size_t i = 0; f.has_changes() && i < (holds ? 2 : 4); ++i)
    line.delays.push_back((i > 0 ? line.delays.back() : 0.0) + f.change(std::array{2, 3, 5, 4}[i]));
  if (holds) return {line};
  line.points.push_back({f[2] + rise + f[5], f[1]});
  line.points.push_back({f[2] + rise + f[5] + fall, f[0]});
  if (f[6] == 0 || f[7] == 1) return {line};
  line.period = f[6];
  line.cycles = f.get(7, forever);
  if (f.has_changes()) {
    line.period_change = f.change(6);
    const double pause = f[2] + f[6] - line.points.back().x;
    if (!(pause > 0)) device.refuse("has tolerances in the times of a pulse that fills its period");
    device.toleranced(pause + f.change(2) + f.change(6) - line.delays.back(), "pause between the pulses");
  }
  if (const double end = f[2] + f[6]; line.points.back().x > end) {  // the next period cuts the pulse short
    const double level = table(end, line.points, Ends::hold).constant().value_or(0);
    std::erase_if(line.points, [&](const Point& point) { return point.x >= end; });
    line.points.insert(line.points.end(), {{end, level}, {end, f[0]}});
  }
  return {line};
}

Shape sine(Device& device, Levels& levels) {
  const Fields f(device, "sin", 7, levels);
  Sinusoid wave{f[3], forever, f[1], f.get(2, 1 / f.stop()), f[4], f[5] * pi / 180};
  Polyline line{{{0, f[0]}}};
  if (wave.start > 0) line.points = {{wave.start, f[0] + f[1] * std::sin(wave.phase)}, {wave.start, f[0]}};
  if (f[6] > 0) {
    const double length = f[6] / std::abs(wave.frequency);
    const double last =
        f[1] * std::exp(-wave.damping * length) * std::sin(2 * pi * wave.frequency * length + wave.phase);
    wave.stop = std::max(0.0, wave.start + length);
    line.points.insert(line.points.end(), {{wave.stop, f[0]}, {wave.stop, f[0] + last}});
  }
  return {line, {wave}};
}

/// No linear generator makes a sine whose frequency has a tolerance. Nothing for any other.
std::optional<Expr> uncertain_sine(Device& device) {
  constexpr std::size_t most = 6;  // without a number of cycles
  Device ahead = device;
  std::vector<Expr> f;
  ahead.each_value([&] { f.push_back(ahead.level()); });
  if (f.size() < 3 || f.size() > most || f[2].constant()) return {};
  device.toleranced(f[2], "frequency");
  std::size_t field = 0;
  f.resize(most);
  device.each_value([&] {
    f[field] = field < 3 ? device.level() : device.number();
    ++field;
  });
  const Expr since = f[3].constant() > 0.0 ? maximum(Expr::time() - f[3], 0.0) : Expr::time() - f[3];
  const Expr wave = smooth_function("sin", 2 * pi * f[2] * since + pi / 180 * f[5]);
  return f[0] + f[1] * (smooth_function("exp", -f[4] * since) * wave);
}

Shape exponential(Device& device, Levels& levels) {
  const Fields f(device, "exp", 6, levels);
  const double step = f.step() > 0 ? f.step() : f.stop() / 1000;
  const double height = f[1] - f[0];
  const double rise = f.has(2) ? f[2] : 0;
  Shape shape;
  shape.line.points = {{rise, f[0]}, {rise, f[1]}};
  if (rise <= 0) shape.line.points = {{rise, f[1]}};
  shape.sinusoids.push_back({rise, forever, -height, 0, 1 / f.get(3, step), pi / 2});
  if (!f.has(4) && device.dialect() == Dialect::ltspice) return shape;
  const double fall = f.get(4, rise + step);
  if (fall < rise || std::min(f[3], f[5]) < 0) device.refuse("has times in exp() that are negative or out of order");
  shape.line.points.insert(shape.line.points.end(), {{fall, f[1]}, {fall, f[0]}});
  shape.sinusoids.push_back({fall, forever, height, 0, 1 / f.get(5, step), pi / 2});
  return shape;
}

/// A time with a plus in front counts from the one before, except in ngspice.
std::vector<Point> read_points(Cursor& cursor, Levels& levels) {
  std::vector<double> numbers;
  for (cursor.skip_punctuation(); cursor.at_value(); cursor.skip_punctuation()) {
    const bool plus = numbers.size() % 2 == 0 && !numbers.empty() && cursor.rest().starts_with('+');
    const double before = plus ? numbers[numbers.size() - 2] : 0;
    const double number = numbers.size() % 2 == 0 ? cursor.number() : levels.read(cursor);
    numbers.push_back(cursor.context().dialect != Dialect::ngspice || number <= before ? before + number : number);
  }
  return pairs_of(numbers);
}

std::vector<Point> read_file_of_points(Device& device, Levels& levels) {
  device.accept("=");
  const Position at = device.position();
  std::string name(device.token());
  std::erase_if(name, [](char c) { return c == '"' || c == '\''; });
  const auto path = find_file(std::filesystem::path(device.card().file->name).parent_path(), name);
  if (!path) throw Error(at, fmt::format("{} could not be found", name));
  const std::string bytes = read_bytes(*path);
  const SourceFile file(path->string(), bytes);
  if (auto table = read_waveform_table(file, bytes.find('\t') != std::string::npos)) {
    if (table->columns > 2)
      device.remark(fmt::format("{} has {} columns of numbers, and the first two are taken", name, table->columns));
    for (Point& point : table->points) point.y = levels.take(point.y, device.context());
    return table->points;
  }
  std::vector<Point> points;
  Diagnostics faults;
  for (const Card& line : split_cards(file, 0, faults)) {
    faults.attempt(line.position(), [&] {
      Cursor cursor(line, device.scope());
      for (const Point& point : read_points(cursor, levels)) points.push_back(point);
      cursor.finish();
    });
    if (!faults.has_errors()) continue;
    throw Error(at, fmt::format("line {} of {}: {}", faults.all()[0].line, file.name, faults.all()[0].message));
  }
  return points;
}

/// REPEAT FOR n (points) ENDREPEAT, or REPEAT FOREVER. Its times count from the point before.
void read_repeat(Device& device, Polyline& line, Levels& levels) {
  constexpr double most_points = 1e6;
  device.accept_word("for");
  const double cycles = device.accept_word("forever") ? forever : device.number();
  device.skip_punctuation();
  const std::vector<Point> points =
      device.accept_word("file") ? read_file_of_points(device, levels) : read_points(device, levels);
  device.skip_punctuation();
  device.expect("endrepeat");
  if (points.empty() || !(points.back().x > 0)) device.refuse("repeats nothing");
  const bool endless = cycles == forever || cycles < 0;
  if (!endless && cycles * static_cast<double>(points.size()) > most_points) device.refuse("has over a million points");
  const double start = line.points.empty() ? 0 : line.points.back().x;
  if (endless) line = {line.points, line.points.size(), points.back().x, forever};
  for (int cycle = 0; cycle < (endless ? 1 : cycles); ++cycle) {
    const double shift = line.points.empty() || cycle == 0 ? start : line.points.back().x;
    for (const Point& point : points) line.points.push_back({shift + point.x, point.y});
  }
}

Shape polyline(Device& device, Levels& levels) {
  Polyline line{{}};
  std::optional<double> again;
  double delay = 0;
  for (device.skip_punctuation();; device.skip_punctuation()) {
    std::vector<Point> more;
    if (device.accept_word("repeat")) {
      read_repeat(device, line, levels);
    } else if (device.accept_word("file")) {
      more = read_file_of_points(device, levels);
    } else if (device.accept_word("td")) {
      device.accept("=");
      delay = device.number();
    } else if (device.accept_word("r")) {
      again = device.accept("=") ? device.number() : 0;
    } else if (more = read_points(device, levels); more.empty()) {
      break;
    }
    line.points.insert(line.points.end(), more.begin(), more.end());
  }
  if (line.points.empty()) device.fail("expected the points of pwl()");
  if (!std::ranges::is_sorted(line.points, {}, &Point::x)) device.refuse("has times in pwl() that descend");
  if (again && *again >= 0) {
    if (*again < line.points[0].x) line.points.insert(line.points.begin(), {*again, line.points[0].y});
    const auto from = std::ranges::find(line.points, *again, &Point::x);
    if (from == line.points.end() || *again == line.points.back().x)
      device.refuse("has an r= that is none of its earlier times");
    line = {line.points, static_cast<std::size_t>(from - line.points.begin()), line.points.back().x - *again, forever};
  }
  for (Point& point : line.points) point.x += delay;
  return {line};
}

}  // namespace

std::optional<Waveform> read_waveform(Device& device) {
  using Reader = Shape (*)(Device&, Levels&);
  static const std::map<std::string_view, Reader> readers{{"pulse", pulse}, {"pu", pulse},        {"sin", sine},
                                                          {"sine", sine},   {"exp", exponential}, {"pwl", polyline}};
  const auto found = readers.find(device.peek());
  if (found == readers.end()) return {};
  device.accept_word(found->first);
  device.accept("=");
  if (auto law = found->second == sine ? uncertain_sine(device) : std::nullopt) return Waveform{.law = std::move(law)};
  const Device start = device;
  Levels levels;
  Waveform waveform{found->second(device, levels)};
  for (std::size_t i = 0; i < levels.weights(); ++i) {
    Device again = start;
    const Expr weight = levels.choose(i);
    waveform.terms.push_back({weight - device.context().variations.nominal(weight), found->second(again, levels)});
  }
  const auto& timing = device.context().timing;
  if (const Polyline& line = waveform.shape.line; timing && line.period > 0) {
    const double cycles = std::min(line.cycles, (timing->stop - line.points[0].x) / line.period);
    if (cycles > 1e8) device.refuse("has over 100 million periods in the run");
  }
  return waveform;
}

}  // namespace setspice::netlist
