#pragma once

#include <vector>

#include "pwa/model.hpp"

namespace setspice::pwa {

/// Selectors whose guards depend on one another's segments with no state in between.
struct Group {
  std::vector<std::size_t> selectors;
  /// Several choices of segments can be right at one state, so the current choice is remembered.
  bool remembers = false;
  /// Some guard depends on the group's own segments, with no state in between.
  bool loops = false;
};

/// Who depends on whom among the selectors of a model.
struct Structure {
  std::vector<Group> groups;  ///< each depends on earlier ones only
  std::vector<bool> clocked;  ///< for each selector: no state bears on its guards
  std::vector<bool> remembered;

  explicit Structure(const Model& model);

  /// The selectors in the order in which their guards are settled.
  std::vector<std::size_t> order() const;
};

}  // namespace setspice::pwa
