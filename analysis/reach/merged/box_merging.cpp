#include "analysis/reach/merged/box_merging.hpp"

#include "analysis/reach/sampled/worker.hpp"
#include "analysis/runtime/parallel.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

float rounded_up(double value) {
  const auto near = static_cast<float>(std::clamp(value, -HUGE_VAL, 1e38));
  return near >= value ? near : value > 1e38 ? HUGE_VALF : std::nextafter(near, HUGE_VALF);
}

void make_unique(std::vector<GridBox>& boxes, std::size_t from) {
  const auto first = boxes.begin() + static_cast<std::ptrdiff_t>(from);
  std::sort(first, boxes.end());
  boxes.erase(std::unique(first, boxes.end()), boxes.end());
}

}  // namespace

/// What following some boxes gives.
struct BoxMerging::Batch {
  std::vector<float> bounds;
  std::vector<GridBox> successors;
  std::vector<std::size_t> ends;
  std::map<GuardExit, std::size_t> passages;
  bool is_whole = true;
};

BoxMerging::BoxMerging(const MergeTask& task, const Options& options)
    : task_(task),
      options_(options),
      is_steady_(task.system.schedule().is_steady()),
      rasters_(thread_count(), BoxCover(task, options.resolution, options.draws_graph)) {
  const std::vector<Branch<VertexPiece>> pieces = task.first_pieces<VertexPiece>();
  enclosure_ = task.blank(task.system.schedule().substep(pieces.front().substep).step);
  bounds_.reserve(options.max_cost / sizeof(float));  // only what is used takes memory, and growing would double it
  std::vector<GridBox> first;
  for (const auto& branch : pieces) {
    if (!rasters_[0].cover(branch.piece, *branch.mode, first)) return;
    if (first.size() > 1'000'000) make_unique(first, 0);
    passages_.try_emplace({nullptr, branch.mode, 0}, enclosure_.first);
  }
  make_unique(first, 0);
  layers_.emplace_back();
  for (const GridBox& box : first) layers_[0].push_back(number_of(box));
  for (std::size_t window = 0; follow_new_boxes(window); ++window) {
    std::vector<std::uint32_t> next = gather(window);
    if (enclosure_.covered > task.system.steps()) return;
    if (next == layers_.back()) {
      enclosure_.repeat(options_.window);
      return;
    }
    listed_ += next.size();
    layers_.push_back(std::move(next));
    task.budget.report("merging", static_cast<double>(enclosure_.covered) / static_cast<double>(task.system.steps()));
  }
}

std::uint32_t BoxMerging::number_of(const GridBox& box) {
  const auto [entry, is_new] = numbers_.try_emplace(box, boxes_.size());
  if (is_new) boxes_.push_back(box);
  return entry->second;
}

void BoxMerging::follow(std::size_t from, std::size_t to, std::size_t window, BoxCover& box_cover, Batch& batch) const {
  const SampledSystem& system = task_.system;
  const std::size_t first = is_steady_ ? 0 : start_of(window);
  const std::size_t end = first + options_.window;
  Worker<VertexPiece> worker(system, task_.question, first, end - 1);
  Worker<VertexPiece>::Assignment assignment{end > system.steps() ? never : system.schedule().first_substep(end)};
  assignment.arrive = [&](Branch<VertexPiece>& branch) {
    batch.is_whole = batch.is_whole && box_cover.cover(branch.piece, *branch.mode, batch.successors);
  };
  std::size_t work = 0;
  assignment.proceed = [&](std::size_t more) { return (work += more) < 2000 * options_.window && batch.is_whole; };
  if (options_.draws_graph) {
    assignment.note = [&](const SampledMode* mode, const SampledMode* next, std::size_t region, std::size_t step) {
      std::size_t& known = batch.passages.try_emplace({mode, next, region}, never).first->second;
      known = std::min(known, start_of(window) + step - first);
    };
  }
  ExplorationResults unused(task_.question);
  Branch<VertexPiece> branch{.substep = system.schedule().first_substep(first)};
  for (std::size_t b = from; b < to && batch.is_whole; ++b) {
    const std::size_t known = batch.successors.size();
    branch.piece = box_cover.piece_of(boxes_[b]);
    branch.mode = boxes_[b].mode;
    work = 0;
    worker.bands().clear_from(0);
    batch.is_whole = worker.follow(branch, assignment, unused) && batch.is_whole;
    make_unique(batch.successors, known);
    batch.ends.push_back(batch.successors.size());
    for (std::size_t k = 0; k < options_.window; ++k) {
      for (const double low : worker.bands().low.row(k)) batch.bounds.push_back(rounded_up(-low));
      for (const double high : worker.bands().high.row(k)) batch.bounds.push_back(rounded_up(high));
      for (const double depth : worker.bands().depth.row(k)) batch.bounds.push_back(rounded_up(depth));
    }
  }
}

/// False if that cannot be afforded.
bool BoxMerging::follow_new_boxes(std::size_t window) {
  constexpr std::size_t chunk = 128;
  constexpr std::size_t chunks_at_once = 32;
  const std::size_t end = boxes_.size();
  for (std::size_t done = first_successor_.size() - 1; done < end; done = first_successor_.size() - 1) {
    if (cost() + 4 * (end - done) * options_.window * columns() > options_.max_cost || task_.budget.is_spent())
      return false;
    std::vector<Batch> batches(std::min(chunks_at_once, (end - done + chunk - 1) / chunk));
    for_each_index(batches.size(), [&](std::size_t i, std::size_t thread) {
      try {
        follow(done + i * chunk, std::min(end, done + (i + 1) * chunk), window, rasters_[thread], batches[i]);
      } catch (const Overflow&) {
        batches[i].is_whole = false;
      }
    });
    for (Batch& batch : batches) {
      if (!batch.is_whole) return false;
      bounds_.insert(bounds_.end(), batch.bounds.begin(), batch.bounds.end());
      for (const std::size_t last : batch.ends) first_successor_.push_back(successors_.size() + last);
      for (GridBox& box : batch.successors) {
        box.window = is_steady_ ? 0 : static_cast<std::uint32_t>(window + 1);
        successors_.push_back(number_of(box));
      }
      for (const auto& [passage, step] : batch.passages) {
        std::size_t& known = passages_.try_emplace(passage, step).first->second;
        known = std::min(known, step);
      }
    }
  }
  return cost() <= options_.max_cost;
}

/// Enters the bounds of the window, and returns the boxes of the next.
std::vector<std::uint32_t> BoxMerging::gather(std::size_t window) {
  const std::size_t size = options_.window * columns();
  std::vector<float> most(size, -HUGE_VALF);
  std::vector<bool> is_next(boxes_.size());
  for (const std::uint32_t b : layers_[window]) {
    const float* own = &bounds_[b * size];
    for (std::size_t i = 0; i < size; ++i) most[i] = own[i] > most[i] ? own[i] : most[i];
    for (std::size_t s = first_successor_[b]; s < first_successor_[b + 1]; ++s) is_next[successors_[s]] = true;
  }
  const float* value = most.data();
  for (std::size_t& k = enclosure_.covered; k < std::min(start_of(window + 1), task_.system.steps() + 1); ++k) {
    for (double& low : enclosure_.bands.low.row(k)) low = -*value++;
    for (double& high : enclosure_.bands.high.row(k)) high = *value++;
    for (double& depth : enclosure_.bands.depth.row(k)) depth = *value++;
    enclosure_.bands.pieces[k] = layers_[window].size();
  }
  std::vector<std::uint32_t> next;
  for (std::uint32_t b = 0; b < is_next.size(); ++b) {
    if (is_next[b]) next.push_back(b);
  }
  return next;
}

}  // namespace setspice::analysis
