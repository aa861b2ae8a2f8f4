#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "report/content/tree.hpp"
#include "report/content/words.hpp"
#include "report/html/figures.hpp"
#include "report/html/plot.hpp"

namespace setspice::report {

using namespace analysis;

namespace {

/// From yellow through green and blue to violet, so that it also reads in grey. `white` is mixed in.
std::string shade(double share, double white) {
  constexpr std::array<std::array<double, 3>, 5> stops{
      {{253, 231, 37}, {94, 201, 98}, {33, 145, 140}, {59, 82, 139}, {68, 1, 84}}};
  const auto stop = std::min<std::size_t>(static_cast<std::size_t>(share * 4), 3);
  std::string colour = "#";
  for (std::size_t c = 0; c < 3; ++c) {
    const double full = std::lerp(stops[stop][c], stops[stop + 1][c], share * 4 - static_cast<double>(stop));
    colour += fmt::format("{:02x}", static_cast<int>(std::lerp(full, 255.0, white)));
  }
  return colour;
}

/// Five digits are finer than any zoom shows, and keep the page small.
double rounded(double value) {
  if (std::abs(value) < 1e-17 || !(std::abs(value) < 1e17)) return std::abs(value) < 1 ? 0 : NAN;
  const double unit = std::pow(10.0, 4 - std::floor(std::log10(std::abs(value))));
  return std::round(value * unit) / unit;
}

/// The reach set at some instants: a sample of its exact pieces where there are any, and else the box of its bounds.
class PlaneFigure {
 public:
  /// Only the figure of the first plane gets the data for other signals.
  PlaneFigure(const RobustResult& robust, std::size_t plane)
      : plane_(plane),
        facts_(robust.facts),
        answer_(robust.answer),
        signals_(std::min<std::size_t>(facts_.signals.size(), 12)) {
    if (!answer_.planes.empty()) {
      const Plane own{signal_of(answer_.planes[plane_][0]), signal_of(answer_.planes[plane_][1])};
      has_plane_ = own[0] < signals_ && own[1] < signals_;
      if (has_plane_) shown_ = own;
    }
    for (std::size_t k = 0; k < answer_.covered; k += stride_) frames_[k];
    constexpr std::size_t most_numbers = 40'000;
    std::size_t numbers = 0;
    for (const ProjectedPiece& outline : answer_.outlines)
      numbers += outline.points.entries().size() / answer_.planes.size();
    std::map<std::size_t, std::size_t> seen;
    for (const ProjectedPiece& outline : answer_.outlines) {
      if (!has_plane_ || outline.plane != answer_.planes[plane_] || !frames_.contains(outline.step)) continue;
      if (seen[outline.step]++ % (1 + numbers / most_numbers) == 0) frames_[outline.step].push_back(&outline.points);
    }
  }

  std::string html() const {
    if (signals_ < 2 || frames_.size() < 2 || (plane_ > 0 && !has_plane_)) return {};
    Plot plot(axis(shown_[0]), axis(shown_[1]), Plot::square, true);
    const std::size_t last = frames_.rbegin()->first;
    std::size_t drawn = 0;
    std::size_t all = 0;
    const auto colour = [&](std::size_t step, double white) {
      return shade(static_cast<double>(step) / static_cast<double>(last), white);
    };
    std::multimap<double, std::size_t, std::greater<>> boxes;  // the small ones on top
    for (const auto& [step, pieces] : frames_) {
      const std::vector<Point> box = box_at(step);
      const double area = (box[3].x - box[0].x) * (box[3].y - box[0].y);
      if (pieces.empty() && std::isfinite(area)) boxes.emplace(area, step);
    }
    for (const auto& [area, step] : boxes)
      plot.hulls({box_at(step)},
                 fmt::format("fill='{}' stroke='{}' stroke-width='.8'", colour(step, 0.7), colour(step, 0.45)));
    for (const auto& [step, pieces] : frames_) {
      std::vector<std::vector<Point>> sets;
      for (const pwa::Matrix* piece : pieces) sets.push_back(points_of(*piece, 0, 1));
      drawn += pieces.size();
      all += pieces.empty() ? 0 : answer_.bands.pieces[step];
      plot.hulls(sets,
                 fmt::format("fill='{0}' fill-opacity='.45' stroke='{0}' stroke-width='{1}' stroke-linecap='round'",
                             colour(step, 0), is_point() ? 4 : 0.8));
    }
    const std::vector<pwa::Matrix> paths = this->paths();
    for (const pwa::Matrix& path : paths)
      plot.curve(points_of(path, shown_[0], shown_[1]), fmt::format("stroke='{}' stroke-width='.6'", ink));
    for (const Line& guard : guards()) draw(guard, plot);
    const std::string_view what = drawn == 0    ? "The bounds as boxes"
                                  : drawn < all ? "A sample of the pieces"
                                                : "The pieces";
    return figure("The phase plane", plot.svg("The pieces in the plane of two signals"),
                  fmt::format("<span class='shapes'>{}</span>, from 0 s <i class='ramp'></i> to {}. {}{}", what,
                              quantity(static_cast<double>(last) * facts_.step, "s"),
                              paths.empty() ? "" : key(ink, "simulated, at the steps", Swatch::line),
                              guards().empty() ? "" : key(ink, "guards", Swatch::dashes)),
                  plane_ > 0 ? "" : fmt::format("data-plane='{}'", attribute(to_one_line(data(what, paths)))));
  }

 private:
  /// In an attribute within single quotes, the double ones can stay.
  static std::string attribute(const std::string& json) {
    std::string text;
    for (const char c : json) {
      if (c == '\'' || c == '&' || c == '<') {
        text += escaped({&c, 1});
      } else {
        text += c;
      }
    }
    return text;
  }

  std::size_t signal_of(std::size_t state) const {
    if (state >= facts_.variables.size()) return never;
    return std::ranges::find(facts_.signals, facts_.variables[state]) - facts_.signals.begin();
  }
  bool is_point() const { return facts_.dimension == 0 && facts_.unknowns.empty(); }
  std::vector<Line> guards() const { return has_plane_ ? answer_.guards[plane_] : std::vector<Line>{}; }

  /// Only where the steps are close enough for a line through them to mean something.
  std::vector<pwa::Matrix> paths() const {
    std::vector<pwa::Matrix> result;
    if (!answer_.tightness || facts_.steps < 50) return result;
    for (const pwa::Matrix& path : answer_.tightness->paths) {
      if (result.size() * path.rows() > 1000) break;  // more would be a blot
      pwa::Matrix& kept = result.emplace_back(0, signals_);
      for (std::size_t k = 0; k < path.rows(); k += 1 + path.rows() / 1000) kept.append(path.row(k).first(signals_));
    }
    return result;
  }

  Axis axis(std::size_t signal) const {
    Axis result = Axis::of(facts_.signals[signal]);
    const auto [low, high] = overall_range(answer_, signal);
    result.include(low);
    result.include(high);
    return result;
  }

  /// A row for the low bounds, and one for the high. In dense time they hold until the next frame.
  pwa::Matrix bounds_at(std::size_t step) const {
    pwa::Matrix bounds = answer_.bands.low.block(step, 0, 1, signals_);
    bounds.append(answer_.bands.high.row(step).first(signals_));
    for (std::size_t k = step; facts_.is_dense && k < step + stride_ && k + 1 < answer_.covered; ++k) {
      for (std::size_t i = 0; i < signals_; ++i) {
        bounds(0, i) = std::min(bounds(0, i), answer_.tightness->between_low(k, i));
        bounds(1, i) = std::max(bounds(1, i), answer_.tightness->between_high(k, i));
      }
    }
    return bounds;
  }

  std::vector<Point> box_at(std::size_t step) const {
    const pwa::Matrix bounds = bounds_at(step);
    std::vector<Point> corners;
    for (std::size_t k = 0; k < 4; ++k) corners.push_back({bounds(k / 2, shown_[0]), bounds(k % 2, shown_[1])});
    return corners;
  }

  static void draw(const Line& guard, Plot& plot) {
    const Axis& x = plot.x();
    const Axis& y = plot.y();
    const auto at_x = [&](double value) { return Point{value, (guard.c - guard.a * value) / guard.b}; };
    const auto at_y = [&](double value) { return Point{(guard.c - guard.b * value) / guard.a, value}; };
    const bool is_steep = std::abs(guard.a) * (x.high - x.low) >= std::abs(guard.b) * (y.high - y.low) && guard.a != 0;
    plot.line(is_steep ? at_y(y.low) : at_x(x.low), is_steep ? at_y(y.high) : at_x(x.high),
              fmt::format("stroke='{}' stroke-dasharray='6 4' class='guard'", ink));
  }

  static Tree::Numbers numbers(pwa::Row values) {
    Tree::Numbers result;
    for (const double value : values) result.push_back(rounded(value));
    return result;
  }

  /// As page.js describes it.
  Tree data(std::string_view what, const std::vector<pwa::Matrix>& paths) const {
    const auto sample = std::ranges::find_if(frames_, [](const auto& frame) { return !frame.second.empty(); });
    const std::size_t columns = sample == frames_.end() ? 0 : sample->second[0]->columns();
    Tree::List signals;
    for (std::size_t i = 0; i < signals_; ++i) {
      Tree column;
      if (columns > 0 && (i == shown_[0] || i == shown_[1])) column = i == shown_[0] ? 0 : 1;
      for (std::size_t c = 2; c < columns; ++c) column = signal_of(c - 2) == i ? Tree(c) : column;
      const Axis own = axis(i);
      signals.emplace_back(Tree::Map{
          {"name", own.name}, {"unit", own.unit}, {"range", Tree::Numbers{own.low, own.high}}, {"column", column}});
    }
    Tree::List frames;
    for (const auto& [step, pieces] : frames_) {
      Tree::List vertices;
      for (const pwa::Matrix* piece : pieces) vertices.emplace_back(numbers(piece->entries()));
      const pwa::Matrix bounds = bounds_at(step);
      frames.emplace_back(Tree::Map{{"time", static_cast<double>(step) * facts_.step},
                                    {"low", numbers(bounds.row(0))},
                                    {"high", numbers(bounds.row(1))},
                                    {"pieces", std::move(vertices)}});
    }
    Tree::List lines;
    for (const pwa::Matrix& path : paths) lines.emplace_back(numbers(path.entries()));
    return Tree::Map{{"signals", std::move(signals)},
                     {"shown", Tree::List{shown_[0], shown_[1]}},
                     {"columns", columns},
                     {"isPoint", is_point()},
                     {"shapes", what},
                     {"frames", std::move(frames)},
                     {"paths", std::move(lines)}};
  }

  std::size_t plane_;
  const SampledFacts& facts_;
  const Robustness& answer_;
  std::size_t signals_;
  std::size_t stride_ = (facts_.steps + 200) / 200;  ///< that of the outlines
  Plane shown_{0, 1};                                ///< as signals
  bool has_plane_ = false;                           ///< they are the states of that plane
  std::map<std::size_t, std::vector<const pwa::Matrix*>> frames_;
};

}  // namespace

std::string plane_figure(const RobustResult& robust) {
  std::string html;
  for (std::size_t plane = 0; plane == 0 || plane < robust.answer.planes.size(); ++plane)
    html += PlaneFigure(robust, plane).html();
  return html;
}

}  // namespace setspice::report
