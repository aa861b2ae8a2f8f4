#pragma once

#include <stdexcept>
#include <string>
#include <utility>

namespace setspice::pwa {

/// The question cannot be put to this model. The fault is the input's; a broken invariant is a std::logic_error.
class Refusal : public std::runtime_error {
 public:
  explicit Refusal(const std::string& message, std::string hint = {})
      : std::runtime_error(message), hint_(std::move(hint)) {}

  const std::string& hint() const { return hint_; }

 private:
  std::string hint_;
};

}  // namespace setspice::pwa
