#include "pwa/mode_walk.hpp"

#include <algorithm>

namespace setspice::pwa {

bool ModeWalk::has_tried(const Segments& segments) const { return std::ranges::find(tried_, segments) != tried_.end(); }

bool ModeWalk::try_step(Segments from, std::size_t selector, std::size_t segment) {
  from[selector] = segment;
  if (has_tried(from)) return false;
  tried_.push_back(std::move(from));
  moved_ = selector;
  return true;
}

/// The nearest segment first, and the sliding ones last.
bool ModeWalk::try_selector(const Segments& from, std::size_t selector) {
  const std::vector<Segment>& segments = model_->selectors[selector].segments;
  for (const bool sliding : {false, true}) {
    for (std::size_t distance = 1; distance < segments.size(); ++distance) {
      for (const std::size_t s : {from[selector] - distance, from[selector] + distance}) {
        if (s < segments.size() && segments[s].slides == sliding && try_step(from, selector, s)) return true;
      }
    }
  }
  return false;
}

bool ModeWalk::leave(const Exit& exit) {
  if (tried_.size() >= max_tries) return false;
  moved_ = exit.selector;
  return try_step(current(), exit.selector, exit.next) || skip();
}

bool ModeWalk::skip() {
  if (tried_.size() >= max_tries) return false;
  if (moved_ && try_selector(Segments(current()), *moved_)) return true;
  for (const Segments& from : std::vector(tried_)) {
    for (std::size_t s = 0; s < from.size(); ++s) {
      if (try_selector(from, s)) return true;
    }
  }
  return false;
}

}  // namespace setspice::pwa
