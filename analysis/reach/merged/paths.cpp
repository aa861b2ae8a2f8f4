#include <fmt/core.h>

#include "analysis/reach/merged/box_merging.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

const VertexPiece& as_vertices(const VertexPiece& piece, std::size_t /*states*/) { return piece; }

/// The box around it.
VertexPiece as_vertices(const StarPiece& piece, std::size_t states) {
  const Vector high = piece.supports(Matrix::identity(states));
  const Vector low = piece.supports(-1.0 * Matrix::identity(states));
  Vector centre(states);
  Vector radii(states);
  for (std::size_t i = 0; i < states; ++i) {
    centre[i] = (high[i] - low[i]) / 2;
    radii[i] = (high[i] + low[i]) / 2;
  }
  return VertexPiece(InitialSet::box(centre, radii));
}

std::string name_of(const Model& model, const SampledMode& mode) {
  std::string name;
  for (std::size_t s = 0; s < model.selectors.size(); ++s) {
    const Member& member = model.selectors[s].members.front();
    if (model.selectors[s].is_gate()) continue;
    name += fmt::format("{}{}={}", name.empty() ? "" : " ", member.name, member.labels[mode.segments()[s]]);
  }
  return name;
}

}  // namespace

/// For each window, the boxes from which the region may be met then or later.
std::vector<std::vector<bool>> BoxMerging::leading_to(std::size_t region) const {
  const ExplorationQuery& question = task_.question;
  const std::size_t windows = (task_.system.steps() - enclosure_.first) / options_.window + 1;
  std::vector<std::vector<bool>> leads(windows + 1, std::vector<bool>(boxes_.size()));
  for (std::size_t window = windows; window-- > 0;) {
    for (const std::uint32_t b : layer(window)) {
      bool does = false;
      for (std::size_t s = first_successor_[b]; !does && s < first_successor_[b + 1]; ++s)
        does = leads[window + 1][successors_[s]];
      for (std::size_t k = 0; !does && k < options_.window; ++k) {
        const std::size_t step = start_of(window) + k;
        const bool is_open = step <= task_.system.steps() &&
                             (region == question.watched.size() || question.watched[region].is_open_at(step));
        does = is_open && bounds_[(b * options_.window + k) * columns() + 2 * question.banded + region] >= 0;
      }
      leads[window][b] = does;
    }
  }
  return leads;
}

template <Piece P>
BoxMerging::Refinement BoxMerging::follow_paths(std::size_t region, const std::vector<std::vector<bool>>& leads) const {
  const bool is_limit = region == task_.question.watched.size();
  ExplorationQuery question{0, task_.question.absorbers, {}, false};
  if (!is_limit) question.watched = {task_.question.watched[region]};
  std::size_t work_left = P::exact_range ? 10'000'000 : 5000;
  BoxCover box_cover = rasters_[0];
  std::vector<Branch<P>> frontier = task_.first_pieces<P>();
  Refinement result;
  for (std::size_t window = 0;; ++window) {
    std::erase_if(frontier, [&](const Branch<P>& branch) {
      std::vector<GridBox> boxes;
      return box_cover.cover(as_vertices(branch.piece, task_.system.states()), *branch.mode, boxes) &&
             std::ranges::none_of(boxes, [&](GridBox box) {
               box.window = is_steady_ ? 0 : static_cast<std::uint32_t>(window);
               const auto found = numbers_.find(box);  // a box that is not known was only touched
               return found != numbers_.end() && leads[window][found->second];
             });
    });
    if (P::exact_range) {
      double share = 0;
      for (const Branch<P>& branch : frontier)
        share += branch.piece.volume().value_or(1) * task_.origins.roots[branch.root].weight;
      if (!result.extremum.exists()) result.most_share = share;
    }
    result.is_unreachable = frontier.empty();
    if (frontier.empty() || frontier.size() > work_left / 100) return result;
    const std::size_t until = std::min(start_of(window + 1), task_.system.steps() + 1);
    ExactReachSet<P> found =
        explore_from(std::move(frontier), until, task_.system, {}, question, {work_left}, task_.budget);
    const ExplorationResults& findings = found.exploration.findings;
    result.extremum = is_limit ? findings.absorbed_sets[0].earliest : findings.watched[0].earliest;
    if (result.extremum.exists() || found.exploration.covered < until) return result;
    frontier = std::move(found.frontier);
    work_left -= std::min(work_left, found.exploration.work + 20 * frontier.size() * (P::exact_range ? 1 : 0));
  }
}

BoxMerging::Refinement BoxMerging::refine(std::size_t region) const {
  if (enclosure_.covered <= task_.system.steps() || task_.system.states() > VertexPiece::max_dimension) return {};
  if (boxes_.size() * (task_.system.steps() / options_.window) > 400'000'000) return {};
  const auto leads = leading_to(region);
  return task_.system.has_inputs() ? follow_paths<StarPiece>(region, leads) : follow_paths<VertexPiece>(region, leads);
}

Graph BoxMerging::graph(const std::vector<std::string>& names, const std::vector<bool>& unreachable) const {
  using Kind = Graph::Node::Kind;
  // Nodes are ordered by when they can first be entered, then by name.
  using Key = std::pair<Kind, std::string>;
  std::map<std::pair<Key, Key>, std::pair<std::size_t, bool>> arcs;
  std::map<Key, std::size_t> entered{{{Kind::start, "start"}, 0}};
  for (const auto& [passage, step] : passages_) {
    const auto [from, to, region] = passage;
    if (from == to || step > task_.system.steps() || (to == nullptr && region < names.size() && names[region].empty()))
      continue;
    const Key tail =
        from == nullptr ? Key{Kind::start, "start"} : Key{Kind::cell, name_of(task_.system.model(), *from)};
    const Key head = to != nullptr           ? Key{Kind::cell, name_of(task_.system.model(), *to)}
                     : region < names.size() ? Key{Kind::target, names[region]}
                                             : Key{Kind::infeasible, "infeasible"};
    arcs[{tail, head}] = {step, to == nullptr && unreachable[region]};
    for (const Key& key : {tail, head}) {
      std::size_t& first = entered.try_emplace(key, step).first->second;
      first = std::min(first, step);
    }
  }
  std::vector<std::pair<std::size_t, Key>> order;
  for (const auto& [key, step] : entered) order.emplace_back(step, key);
  std::ranges::sort(order);
  Graph graph;
  std::map<Key, std::size_t> numbers;
  for (const auto& [step, key] : order) {
    numbers[key] = graph.nodes.size();
    graph.nodes.push_back({key.first, key.second});
  }
  for (const auto& [ends, arc] : arcs)
    graph.arcs.push_back({numbers[ends.first], numbers[ends.second], arc.first - entered[ends.first], arc.second});
  return graph;
}

}  // namespace setspice::analysis
