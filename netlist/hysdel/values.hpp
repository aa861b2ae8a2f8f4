#pragma once

#include "netlist/circuit/machine.hpp"
#include "netlist/hysdel/syntax.hpp"

namespace setspice::netlist::hysdel {

/// A real expression, or a truth.
struct Value {
  Expr expression;
  bool is_boolean = false;
};

/// Resolves a model's expressions, and checks their types. Whatever is wrong throws an Error.
class Evaluator {
 public:
  Evaluator(const SourceFile& file, Diagnostics& diagnostics) : file_(&file), diagnostics_(&diagnostics) {}

  Position position(std::string_view text) const {
    return {file_, static_cast<std::size_t>(text.data() - file_->text.data())};
  }
  /// Without a value, it is an output, which no expression may use.
  void define(std::string_view name, std::optional<Value> value);
  std::optional<Value> find(std::string_view name) const;

  /// A truth, or an expression that is linear in the variables between its switchings.
  Expr evaluate(const Node& node, bool is_boolean) const;
  double constant(const Node& node) const;

 private:
  Value resolve(const Node& node) const;
  Value name(const Node& node) const;
  Value call(const Node& node) const;
  Value prefix(const Node& node) const;
  Expr logic(const Node& node) const;
  Expr arithmetic(const Node& node) const;

  const SourceFile* file_;
  Diagnostics* diagnostics_;
  std::map<std::string, std::optional<Value>, std::less<>> names_;
};

}  // namespace setspice::netlist::hysdel
