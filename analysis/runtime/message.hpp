#pragma once

#include <cstring>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "pwa/linear/matrix.hpp"

namespace setspice::analysis {

/// Values as bytes, between processes of one build. The same calls write them and read them back.
///
/// A type that is more than its bytes has a member `serialise(message)`, or a function `serialise(message, value)`.
class Message {
 public:
  Message() = default;
  /// For reading. The bytes must outlive it.
  explicit Message(std::string_view bytes) : unread_(bytes) {}

  bool is_reading() const { return unread_.has_value(); }
  const std::string& written() const { return written_; }
  std::size_t digest() const { return std::hash<std::string>{}(written_); }

  template <class... Values>
  void operator()(Values&... values) {
    (pass(values), ...);
  }
  template <class... Values>
  void write(const Values&... values) {
    (pass(const_cast<Values&>(values)), ...);
  }

 private:
  void copy(void* place, std::size_t size) {
    if (size == 0) return;
    if (!unread_) {
      written_.append(static_cast<const char*>(place), size);
      return;
    }
    if (size > unread_->size()) throw std::logic_error("a message between processes ends early");
    std::memcpy(place, unread_->data(), size);
    unread_->remove_prefix(size);
  }

  template <class Value>
  void pass(Value& value) {
    if constexpr (std::is_trivially_copyable_v<Value>) {
      copy(&value, sizeof value);
    } else if constexpr (requires { value.resize(0); }) {
      std::size_t size = value.size();
      pass(size);
      if (is_reading()) value.resize(size);
      for (auto& item : value) pass(item);
    } else if constexpr (requires { value.serialise(*this); }) {
      value.serialise(*this);
    } else {
      serialise(*this, value);
    }
  }

  template <class Value>
  void pass(std::optional<Value>& value) {
    bool exists = value.has_value();
    pass(exists);
    if (is_reading()) value = exists ? std::optional(Value{}) : std::nullopt;
    if (value) pass(*value);
  }

  void pass(pwa::Matrix& matrix) {
    std::size_t rows = matrix.rows();
    std::size_t columns = matrix.columns();
    (*this)(rows, columns);
    if (is_reading()) matrix = pwa::Matrix(rows, columns);
    copy(matrix.entries().data(), matrix.entries().size_bytes());
  }

  std::string written_;
  std::optional<std::string_view> unread_;
};

}  // namespace setspice::analysis
