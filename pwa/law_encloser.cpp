#include "pwa/law_encloser.hpp"

#include <map>

#include "pwa/linear/graph.hpp"
#include "pwa/taylor/chord.hpp"
#include "pwa/taylor/enclose.hpp"
#include "pwa/taylor/law_loop.hpp"

namespace setspice::pwa {

LawSlopes slopes_of(const Model& model) {
  LawSlopes slopes(model.laws.size());
  for (std::size_t k = 0; k < slopes.size(); ++k) {
    for (std::size_t j = 0; j < model.laws[k].arguments.size(); ++j)
      slopes[k].push_back(model.laws[k].formula.slope(j));
  }
  return slopes;
}

/// One block over one set of points: by Taylor's polynomials, and where the set is too wide for those, by chords.
class LawEncloser::FalsifierResult {
 public:
  /// `centres` are all arguments at the centre of the set, if the block loops.
  FalsifierResult(const LawEncloser& owner, const Block& block, TaylorModels open, Row centres)
      : owner_(owner), block_(block), open_(std::move(open)), slopes_(block.laws.size(), open_.size()) {
    for (std::size_t j = 0; j < open_.size(); ++j)
      centres_.push_back(block.loops ? centres[block.arguments[j]] : open_[j].centre());
    for (std::size_t k = 0; k < block.laws.size(); ++k) {
      const std::size_t count = law(k).arguments.size();
      firsts_.push_back(firsts_.back() + count);
      for (std::size_t j = 0; j < count; ++j) {
        const double slope = law(k).formula.evaluate(Row(centres_).subspan(firsts_[k], count), j).slope;
        slopes_(k, firsts_[k] + j) = std::isfinite(slope) && std::abs(slope) < 1e14 ? slope : 0;
      }
    }
  }

  std::optional<TaylorModels> run(NoiseSymbols& symbols, LawValues& values) {
    constexpr double poor = 0.02;
    std::optional<Solution> best = solve(slopes_, false, symbols);
    const bool has_chords =
        std::ranges::adjacent_find(firsts_, [](auto a, auto b) { return b == a + 1; }) != firsts_.end();
    // Laws that load each other are solved more easily about their chords.
    for (int round = 0; has_chords && (!best || best->roughness > poor) && round < (firsts_.size() > 2 ? 3 : 1);
         ++round) {
      std::optional<Solution> other = solve(slopes_, true, symbols);
      if (other && (!best || other->roughness < best->roughness)) best = std::move(other);
    }
    values.iterations += iterations_;
    if (!best) return {};
    for (std::size_t k = 0; k < block_.laws.size(); ++k) {
      for (std::size_t j = firsts_[k]; j < firsts_[k + 1]; ++j)
        values.slopes(block_.laws[k], block_.arguments[j]) = best->slopes(k, j);
      for (TaylorModel& operand : best->operands[k]) {
        operand.fold(symbols.next());
        values.operands.emplace_back(block_.laws[k], std::move(operand));
      }
    }
    return best->loop.outputs(best->residuals, symbols);
  }

 private:
  struct Solution {
    LawLoop loop;
    TaylorModels residuals;
    Matrix slopes;
    std::vector<TaylorModels> operands;
    double roughness = 0;
  };

  const Law& law(std::size_t k) const { return owner_.system_->model().laws[block_.laws[k]]; }

  std::optional<Solution> solve(const Matrix& slopes, bool by_chords, const NoiseSymbols& symbols) {
    const std::size_t count = block_.laws.size();
    Solution solution{
        {block_.feedback, block_.loops ? slopes : 0 * slopes, open_}, {}, {}, std::vector<TaylorModels>(count)};
    const LawLoop& loop = solution.loop;
    TaylorModels guesses;
    for (std::size_t k = 0; k < count; ++k) {
      const Row own = Row(centres_).subspan(firsts_[k], firsts_[k + 1] - firsts_[k]);
      guesses.emplace_back(block_.loops ? law(k).formula(own) - dot(centres_, loop.slopes().row(k)) : 0);
    }
    const auto residual = [&](std::size_t k, const TaylorModels& arguments, const TaylorModels& used) {
      iterations_ += count > 1 ? 1 : 0;
      const std::span own = std::span(arguments).subspan(firsts_[k], firsts_[k + 1] - firsts_[k]);
      if (by_chords && own.size() == 1) {
        const LoadedLaw loaded{&law(k).formula, (*owner_.slopes_)[block_.laws[k]].data(), loop.slopes()(k, firsts_[k]),
                               loop.response()(firsts_[k], k)};
        const TaylorModel drive = own[0] - loaded.feedback * used[k];
        const auto chord = chord_of(loaded, drive.range(), centres_[firsts_[k]]);
        if (chord) slopes_(k, firsts_[k]) = chord->slope;
        if (chord || count == 1) return chord ? chord->gain * drive + TaylorModel::of(chord->offset) : TaylorModel(NAN);
      }
      solution.operands[k].clear();
      TaylorModel value = enclose(law(k).formula, own, solution.operands[k]);
      for (std::size_t j = 0; j < own.size(); ++j) value.add(-loop.slopes()(k, firsts_[k] + j), own[j]);
      return value;
    };
    auto residuals = loop.solve(std::move(guesses), residual, symbols, !block_.loops || (by_chords && count == 1));
    if (!residuals) return {};
    solution.roughness = loop.roughness(*residuals);
    solution.residuals = *std::move(residuals);
    solution.slopes = slopes_;
    return solution;
  }

  const LawEncloser& owner_;
  const Block& block_;
  TaylorModels open_;
  Vector centres_;
  std::vector<std::size_t> firsts_{0};  ///< each law's first argument within the block, and then their number
  Matrix slopes_;
  std::size_t iterations_ = 0;
};

LawEncloser::LawEncloser(const System& system, const Mode& mode, const LawSlopes& slopes)
    : system_(&system), mode_(&mode), slopes_(&slopes), first_argument_{0}, solver_(system) {
  const std::size_t count = slopes.size();
  Digraph arcs(count);
  for (std::size_t k = 0; k < count; ++k) {
    first_argument_.push_back(first_argument_.back() + slopes[k].size());
    for (std::size_t a = first_argument_[k]; a < first_argument_[k + 1]; ++a) {
      for (std::size_t j = 0; j < count; ++j) {
        if (mode.arguments(a, system.layout().moving() + j) != 0) arcs[k].push_back(j);
      }
    }
  }
  causes_ = transitive_closure(arcs);
  std::map<std::pair<std::ptrdiff_t, std::vector<bool>>, std::vector<std::size_t>> by_depth;
  for (std::size_t k = 0; k < count; ++k) {
    std::vector<bool> key = causes_[k];
    key[k] = true;
    by_depth[{std::ranges::count(key, true), key}].push_back(k);
  }
  for (auto& entry : by_depth) add_block(std::move(entry.second));
}

void LawEncloser::add_block(std::vector<std::size_t> laws) {
  Block& block = blocks_.emplace_back(Block{std::move(laws)});
  for (const std::size_t k : block.laws) {
    for (std::size_t a = first_argument_[k]; a < first_argument_[k + 1]; ++a) block.arguments.push_back(a);
  }
  block.feedback = Matrix(block.arguments.size(), block.laws.size());
  for (std::size_t a = 0; a < block.arguments.size(); ++a) {
    for (std::size_t k = 0; k < block.laws.size(); ++k)
      block.feedback(a, k) = mode_->arguments(block.arguments[a], system_->layout().moving() + block.laws[k]);
  }
  block.loops = causes_[block.laws[0]][block.laws[0]];
}

/// With the block's own outputs still at 0.
TaylorModels LawEncloser::open_arguments(const Block& block, const TaylorModels& point) const {
  TaylorModels open;
  for (const std::size_t a : block.arguments) open.push_back(combination(mode_->arguments.row(a), point));
  return open;
}

LawValues LawEncloser::complete(TaylorModels& point, NoiseSymbols& symbols) {
  const Layout& layout = system_->layout();
  LawValues values{TaylorModels(first_argument_.back()), Matrix(slopes_->size(), first_argument_.back())};
  point.resize(layout.width());
  Vector centres;
  if (const auto looping = std::ranges::find_if(blocks_, &Block::loops); looping != blocks_.end()) {
    for (const TaylorModel& taylor_model : point) centres.push_back(taylor_model.centre());
    if (!solver_.complete(*mode_, centres)) return {.failed = looping->laws[0]};
    centres = mode_->arguments * centres;
  }
  for (const Block& block : blocks_) {
    TaylorModels open = open_arguments(block, point);
    auto outputs = FalsifierResult(*this, block, open, centres).run(symbols, values);
    if (!outputs) return {.failed = block.laws[0], .iterations = values.iterations};
    for (std::size_t a = 0; a < open.size(); ++a) {
      if (block.loops) open[a].add(1, combination(block.feedback.row(a), *outputs));
      values.arguments[block.arguments[a]] = std::move(open[a]);
    }
    for (std::size_t k = 0; k < block.laws.size(); ++k)
      point[layout.moving() + block.laws[k]] = std::move((*outputs)[k]);
  }
  return values;
}

/// dp/dt = f'(a) da/dt is a loop like the laws' own, but linear.
bool LawEncloser::differentiate(const LawValues& values, TaylorModels& rates, NoiseSymbols& symbols) const {
  const Layout& layout = system_->layout();
  rates.resize(layout.width());
  for (const Block& block : blocks_) {
    Matrix typical(block.laws.size(), block.arguments.size());
    TaylorModels excess;  // of each derivative over the typical one
    std::vector<std::size_t> owners;
    TaylorModels operands;
    for (std::size_t k = 0; k < block.laws.size(); ++k) {
      const std::vector<Formula>& slopes = (*slopes_)[block.laws[k]];
      const std::span own = std::span(values.arguments).subspan(first_argument_[block.laws[k]], slopes.size());
      for (std::size_t j = 0; j < slopes.size(); ++j) {
        const bool is_still = system_->model().laws[block.laws[k]].scales && j + 1 < slopes.size();
        const TaylorModel slope = is_still ? TaylorModel() : enclose(slopes[j], own, operands);
        typical(k, excess.size()) = slope.centre();
        excess.push_back(slope - slope.centre());
        owners.push_back(k);
      }
    }
    const LawLoop loop(block.feedback, std::move(typical), open_arguments(block, rates));
    const auto residual = [&](std::size_t k, const TaylorModels& arguments, const TaylorModels& /*guesses*/) {
      TaylorModel sum;
      for (std::size_t a = 0; a < arguments.size(); ++a) {
        if (owners[a] == k && excess[a].radius() != 0) sum.add(1, excess[a] * arguments[a]);
      }
      return sum;
    };
    const auto residuals = loop.solve(TaylorModels(block.laws.size()), residual, symbols, !block.loops);
    if (!residuals) return false;
    TaylorModels outputs = loop.outputs(*residuals, symbols);
    for (std::size_t k = 0; k < outputs.size(); ++k) rates[layout.moving() + block.laws[k]] = std::move(outputs[k]);
  }
  return true;
}

bool LawEncloser::depends(Row row, std::size_t first, std::size_t last) const {
  const auto is_direct = [&](Row own) { return max_norm(own.subspan(first, last - first)) > 0; };
  const auto is_fed = [&](std::size_t k) {
    for (std::size_t a = first_argument_[k]; a < first_argument_[k + 1]; ++a) {
      if (is_direct(mode_->arguments.row(a))) return true;
    }
    return false;
  };
  for (std::size_t k = 0; k < causes_.size(); ++k) {
    for (std::size_t j = 0; row[system_->layout().moving() + k] != 0 && j < causes_.size(); ++j) {
      if ((j == k || causes_[k][j]) && is_fed(j)) return true;
    }
  }
  return is_direct(row);
}

}  // namespace setspice::pwa
