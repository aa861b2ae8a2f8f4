#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace setspice::netlist {

struct Point {
  double x = 0;
  double y = 0;
};

/// An expression of signals and time, with parameters and functions resolved. It is immutable, and cheap to copy.
///
/// The builders fold constants, and bring the many spellings to a few operations. Whatever is piecewise linear ends up
/// without `quotient`, `power`, `function`, or a `product` other than with a number in front.
/// They throw an Error, with no position, where a constant is not finite or the expression outgrows its limits.
class Expr {
 public:
  static constexpr std::size_t max_size = 200'000;
  static constexpr std::size_t max_depth = 1000;

  enum class Op {
    number,
    signal,  ///< by its name: "v(out)", "i(l1)", "time"
    sum,
    product,
    quotient,
    power,
    function,  ///< a smooth one, by its name in C
    abs,
    maximum,
    minimum,
    table,   ///< through `points`, whose x never descend; the end segments go on
    select,  ///< a truth, then the values where it is true and false
    // The truths, which are 1 or 0.
    negative,
    not_positive,
    all,
    any,
  };

  Expr(double number = 0);
  /// What a signal stands for. The last two are unknowns, whose names may be those of anything else.
  enum class Source { circuit, tolerance, input };

  static Expr signal(std::string name);
  static Expr unknown(Source source, const std::string& name);
  static Expr time() { return signal("time"); }
  /// The node as given, without folding.
  static Expr node(Op op, std::vector<Expr> operands, std::string name = {}, std::vector<Point> points = {});

  Op op() const;
  std::optional<double> constant() const;
  /// Of a signal, a key that no other signal has.
  const std::string& name() const;
  Source source() const;
  /// Of a signal, as the deck writes it.
  std::string_view written_name() const;
  const std::vector<Expr>& operands() const;
  const std::vector<Point>& points() const;

  bool is_truth() const { return op() >= Op::negative; }
  /// Whether it takes only a few constant values.
  bool is_stepwise() const;
  /// Whether it is linear in the signals, up to a constant.
  bool is_affine() const;
  bool is_piecewise_linear() const;
  /// The name of the first signal in it that starts with the prefix.
  std::optional<std::string> find_signal(std::string_view prefix) const;
  /// The written name of the first one from this source.
  std::optional<std::string> find_signal(Source wanted) const;
  /// The same for copies, and for nothing else that is alive.
  const void* identity() const { return node_.get(); }

 private:
  struct Node;
  explicit Expr(Node node);
  std::shared_ptr<const Node> node_;
};

Expr sum(const std::vector<Expr>& terms);
Expr operator+(const Expr& a, const Expr& b);
Expr operator-(const Expr& a, const Expr& b);
Expr operator-(const Expr& a);
Expr operator*(const Expr& a, const Expr& b);
Expr operator/(const Expr& a, const Expr& b);
/// A negative base keeps its sign under an odd whole exponent; under a fractional one its size is taken.
Expr power(const Expr& base, const Expr& exponent);
bool is_smooth_function(std::string_view name);
Expr smooth_function(std::string_view name, const Expr& operand);
/// max(x, 0), min(x, 0) and x itself, as parts of a smooth law: they make no segments, and x stays one argument.
/// At 0, only the first has a slope.
inline Expr positive_part(const Expr& x) { return smooth_function("positive part", x); }
inline Expr negative_part(const Expr& x) { return smooth_function("negative part", x); }
inline Expr as_one_argument(const Expr& x) { return smooth_function("one argument", x); }
Expr absolute(const Expr& a);
Expr maximum(const Expr& a, const Expr& b);
Expr minimum(const Expr& a, const Expr& b);
Expr clamp(const Expr& a, const Expr& low, const Expr& high);

enum class Ends { extrapolate, hold };
/// The points may ascend or descend in x. A repeated x is a jump.
Expr table(const Expr& x, std::vector<Point> points, Ends ends);

Expr less(const Expr& a, const Expr& b);
Expr less_equal(const Expr& a, const Expr& b);
Expr equal(const Expr& a, const Expr& b);
/// These take truths, or the numbers 0 and 1.
Expr both(const Expr& a, const Expr& b);
Expr either(const Expr& a, const Expr& b);
Expr negation(const Expr& truth);
Expr select(const Expr& truth, const Expr& yes, const Expr& no);

}  // namespace setspice::netlist
