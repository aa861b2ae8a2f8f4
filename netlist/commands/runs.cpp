#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "netlist/commands/commands.hpp"

namespace setspice::netlist {
namespace {

constexpr double max_steps = 1e8;

double positive(Cursor& cursor, std::string_view what) {
  const Cursor start = cursor;
  if (cursor.at_end()) cursor.fail(fmt::format("expected {}", what));
  const double value = cursor.number();
  if (!(value > 0)) start.fail(fmt::format("{} must be above 0", what));
  return value;
}

/// The value of a setting that is one of a few words.
std::string choice(Settings& settings, std::string_view name, const std::vector<std::string>& choices) {
  const auto cursor = settings.take(name);
  if (!cursor) return choices.front();
  std::string word(cursor->peek());
  if (std::ranges::count(choices, word) == 0) {
    cursor->fail(fmt::format("{} cannot be '{}'; the choices are {}", name, word, list_of(choices)),
                 suggest(word, choices));
  }
  return word;
}

}  // namespace

double read_share(const Cursor& start, std::string_view what) {
  Cursor cursor = start;
  double share = cursor.number();
  if (cursor.accept("%")) share /= 100;
  if (!(share > 0) || share > 1)
    start.fail(fmt::format("{} must be above 0 and at most 100%", what), "write 1% or 0.01");
  return share;
}

void read_options(Cursor& cursor) {
  Context& context = cursor.context();

  for (cursor.skip_punctuation(); !cursor.at_end(); cursor.skip(",()=")) {
    const bool has_value = cursor.at_setting();
    const std::string name = has_value ? cursor.word("an option") : lower_case(cursor.token());
    if (!has_value) continue;
    cursor.expect("=");
    if (name == "temp") {
      context.temperature = cursor.level();
    } else if (name == "tnom") {
      context.nominal_temperature = cursor.number();
    } else if (name == "gmin") {
      context.gmin = std::max(cursor.number(), 1e-18);
    } else if (name == "parhier") {
      context.global_parameters_win = cursor.word("global or local") == "global";
    } else if (name == "epsmin" || name == "rseries") {
      (name == "epsmin" ? context.least_saturation : context.series_resistance) = cursor.number();
    } else if (name == "rshunt") {
      context.shunt_conductance = 1 / positive(cursor, "rshunt");
    } else if (name == "gshunt" && context.dialect != Dialect::ngspice) {
      context.shunt_conductance = cursor.number();
    } else if (name == "cshunt") {
      context.shunt_capacitance = cursor.number();
    } else if (std::ranges::count(circuit_options, name) > 0 && Cursor(cursor).number() != 0) {
      cursor.warn(fmt::format("the option {} is ignored", name));
      context.diagnostics.omit({name, "the option " + name, {}});
      cursor.token();
    } else {
      cursor.token();
    }
  }
}

TranCard read_tran(Cursor& cursor) {
  const Cursor start = cursor;
  std::vector<double> times = cursor.numbers();
  if (times.empty()) positive(cursor, "the time to stop at");
  if (times.size() > 4) start.fail(".tran takes at most four times");
  if (times.size() == 1) times.insert(times.begin(), 0);
  times.resize(4);
  TranCard card{times[0] > 0 ? times[0] : (times[1] - times[2]) / 1000, times[1], times[2]};
  Settings settings(cursor);
  card.start = settings.number("start", card.start);
  if (times[0] < 0 || card.start < 0 || !(card.stop > card.start))
    start.fail(".tran must stop after it starts, at 0 or later");
  if ((card.stop - card.start) / card.step > max_steps) start.fail("this is over 100 million steps");
  for (const std::string_view name : {"uic", "skipbp", "noop"}) card.uic = settings.flag(name) || card.uic;
  card.startup = settings.flag("startup");
  if (times[3] > 0) card.max_step = times[3];
  card.names_step = times[0] > 0;
  if (settings.has("optimize")) {
    start.warn("setspice does not optimise, and runs the first values");
    settings.ignore({"sweep", "optimize", "results", "model"});
  }
  for (const std::string_view name : {"steady", "nodiscard", "step"}) {
    if (settings.flag(name)) start.warn(fmt::format("{} is ignored", name));
  }
  settings.refuse_rest({"uic", "startup"});
  return card;
}

SampledCard read_sampled(Cursor& cursor, SampledCard::Kind kind) {
  const Cursor start = cursor;
  SampledCard card{kind};
  if (!cursor.accept_word("auto")) card.step = positive(cursor, "the step");
  card.stop = positive(cursor, "the time to stop at");
  if (card.step && card.stop / *card.step > max_steps + 0.5) start.fail("this is over 100 million steps");
  Settings settings(cursor);
  using Time = SampledCard::Time;
  const std::string time = choice(settings, "time", {"auto", "sampled", "dense"});
  card.time = time == "dense" ? Time::dense : time == "sampled" ? Time::sampled : Time::automatic;
  if (kind == SampledCard::Kind::robust) {
    using enum SampledCard::Method;
    const std::string method = choice(settings, "method", {"auto", "exact", "boxes", "lp"});
    card.uses_programs = method == "lp";
    card.method = method == "exact" || method == "lp" ? exact : method == "boxes" ? boxes : automatic;
    card.names_method = settings.has("method");
    if (card.method != automatic && card.time == Time::dense)
      settings.take("method")->fail(fmt::format("method={} is for time=sampled", method), "leave out one of the two");
  }
  if (const auto accuracy = settings.take("accuracy")) card.accuracy = read_share(*accuracy, "accuracy");
  settings.refuse_rest({"method", "time", "accuracy"});
  return card;
}

PssCard read_pss(Cursor& cursor) {
  PssCard card;
  if (!cursor.at_end() && !cursor.accept_word("auto") && cursor.peek() != "uic")
    card.period = positive(cursor, "the period");
  // ngspice's form begins with a guess of the frequency, and goes on with settings of its own search.
  for (; !cursor.at_end() && cursor.peek() != "uic" && cursor.peek() != "accuracy"; cursor.token()) card.period.reset();
  card.uic = cursor.accept_word("uic");
  return card;
}

EnvelopeCard read_envelope(Cursor& cursor) {
  Settings settings(cursor);
  EnvelopeCard card;
  card.lifts_faces = choice(settings, "method", {"auto", "facelift"}) == "facelift";
  card.is_backward = choice(settings, "direction", {"forward", "backward"}) == "backward";
  if (const auto grid = settings.take("grid")) {
    const double count = Cursor(*grid).number();
    if (count != std::round(count) || count < 2 || count > 1e6)
      grid->fail("grid must be a whole number from 2 to a million");
    card.grid = static_cast<std::size_t>(count);
  }
  settings.refuse_rest({"method", "direction", "grid"});
  return card;
}

}  // namespace setspice::netlist
