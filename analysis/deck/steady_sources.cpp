#include "analysis/deck/steady_sources.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

namespace setspice::analysis {
namespace {

using namespace netlist;

/// Periods are whole multiples of each other to within this share. One that is typed may be off by the second.
constexpr double period_precision = 1e-9;
constexpr double typing_precision = 1e-3;
constexpr int most_multiples = 1000;

Polyline steady(Polyline line) {
  if (line.cycles != forever) return {{{0, line.points.back().y}}};
  line.points.erase(line.points.begin(),
                    line.points.begin() + static_cast<std::ptrdiff_t>(std::exchange(line.repeat_from, 0)));
  double cycles = std::floor(line.points.front().x / line.period + period_precision);
  const bool wraps = line.points.back().x > (cycles + 1) * line.period * (1 + 1e-15) ||
                     (line.points.front().y != line.points.back().y && line.points.front().x > cycles * line.period);
  if (wraps) ++cycles;
  for (Point& point : line.points) point.x -= cycles * line.period;
  for (Expr& delay : line.delays) delay = delay - cycles * line.period_change;
  return line;
}

void make_steady(Shape& shape) {
  shape.line = steady(std::move(shape.line));
  std::erase_if(shape.sinusoids, [](const Sinusoid& wave) { return wave.damping > 0 || wave.stop < forever; });
  for (Sinusoid& wave : shape.sinusoids)
    wave.phase -= 2 * std::numbers::pi * wave.frequency * std::exchange(wave.start, 0);
}

struct Repetition {
  const pwa::Drive* drive = nullptr;
  double period = 0;
};

std::vector<Repetition> repetitions_of(const pwa::Model& model) {
  std::vector<Repetition> all;
  for (const pwa::Drive& drive : model.drives) {
    if (drive.waveform.cycles == forever) all.push_back({&drive, drive.waveform.period});
    for (const pwa::Tone& tone : drive.waveform.tones) {
      if (tone.decay < 0) throw Error({}, fmt::format("{} grows for ever, so there is no steady state", drive.name));
      if (tone.omega != 0 && tone.stop == forever) all.push_back({&drive, 2 * std::numbers::pi / std::abs(tone.omega)});
    }
  }
  return all;
}

bool is_whole(double ratio, double precision) {
  return ratio > 0.5 && std::abs(ratio / std::round(ratio) - 1) <= precision;
}

double common_period(const std::vector<Repetition>& all) {
  const Repetition& longest = *std::ranges::max_element(all, {}, &Repetition::period);
  for (int multiple = 1; multiple <= most_multiples; ++multiple) {
    const auto divides = [&](const Repetition& own) {
      return is_whole(multiple * longest.period / own.period, period_precision);
    };
    if (std::ranges::all_of(all, divides)) return multiple * longest.period;
  }
  throw Error(
      {}, fmt::format("the sources have no common period within {} periods of {}", most_multiples, longest.drive->name),
      "make their periods whole multiples of each other, as in {1/60}");
}

/// The source, if any, whose law names the time.
const pwa::Drive* timer_of(const pwa::Model& model) {
  const auto found = std::ranges::find_if(
      model.drives, [](const pwa::Drive& drive) { return drive.waveform.final_slope != 0 && !drive.name.empty(); });
  return found == model.drives.end() ? nullptr : &*found;
}

}  // namespace

Deck as_steady(Deck deck) {
  for (Element& element : deck.circuit.elements) {
    auto* const source = std::get_if<Source>(&element.part);
    if (source == nullptr || !source->shape) continue;
    make_steady(*source->shape);
    for (ShapeTerm& term : source->terms) make_steady(term.shape);
  }
  Questions& own = deck.of_pss;
  if (!own.prints.empty() || own.prints_everything)
    std::tie(deck.prints, deck.prints_everything) = std::pair(own.prints, own.prints_everything);
  deck.watched = own.watched;
  deck.assertions = own.assertions;
  deck.measures = own.measures;
  deck.inits = deck.limits = {};
  deck.started.clear();
  deck.targets.clear();
  deck.rest = Rest::zero;
  return deck;
}

std::optional<Periodicity> eventual_periodicity(const pwa::Model& model) {
  const auto never_repeats = [](const pwa::Drive& drive) {
    return drive.waveform.final_slope != 0 ||
           std::ranges::any_of(drive.waveform.tones, [](const pwa::Tone& tone) { return tone.decay != 0; });
  };
  return std::ranges::any_of(model.drives, never_repeats) ? std::nullopt : periodicity_of(model, {});
}

std::optional<Periodicity> periodicity_of(const pwa::Model& model, const PssCard& card) {
  const pwa::Drive* timer = timer_of(model);
  if (timer != nullptr && (card.is_robust || !card.period)) {
    throw Error(
        {}, fmt::format("{} is a formula of time, whose period is not known", timer->name),
        card.is_robust ? "write it as a SIN or PULSE source with a fixed frequency" : "give the period, as in .pss 1m");
  }
  const std::vector<Repetition> all = repetitions_of(model);
  if (all.empty()) return timer != nullptr ? std::optional(Periodicity{*card.period}) : std::nullopt;
  const double least = common_period(all);
  if (card.period && !is_whole(*card.period / least, typing_precision))
    throw Error({},
                fmt::format("the sources repeat every {:g} s, and {:g} s is no multiple of that", least, *card.period),
                "write auto");
  Periodicity result{least * std::round(card.period.value_or(least) / least)};
  for (const Repetition& own : all) {
    const pwa::Form change = result.period / own.period * own.drive->period_change;
    const pwa::Form difference = change - result.period_change;
    const auto is_rounding = [&](const pwa::Term& term) {
      return std::abs(term.factor.value()) <= period_precision * std::abs(change.factor(term.variable).value());
    };
    if (&own == all.data()) {
      result.period_change = change;
    } else if (!std::ranges::all_of(difference.terms(), is_rounding)) {
      throw Error(
          {}, fmt::format("the tolerances move the periods of {} and {} apart", all[0].drive->name, own.drive->name),
          "give both their period by one .param");
    }
  }
  return result;
}

}  // namespace setspice::analysis
