#pragma once

#include "netlist/scope/cursor.hpp"

namespace setspice::netlist {

/// `[lo,hi]`, `5+-0.1`, `5+-2%` or one value. Or, around a value that is known from elsewhere, `+-0.1`, `+-2%`, `2%`,
/// `50ppm` or `[-20%,+80%]`.
struct Range {
  double low = 0;
  double high = 0;
  bool is_offset = false;
  bool is_relative = false;  ///< the offsets are shares of the value

  Range around(double nominal) const;
};
Range read_range(Cursor& cursor);

/// A sum of ranges, some of which may be per kelvin, as in `1%+0.5%+100ppm/K`.
struct Tolerance {
  std::vector<Range> fixed;
  std::vector<Range> per_kelvin;
  std::string text;  ///< as written

  bool is_relative() const;
  /// What is not relative is multiplied by `factor`.
  Range around(double nominal, double factor = 1) const;
  /// The change of the value with each kelvin.
  Range drift(double nominal, double factor = 1) const;
};
Tolerance read_tolerance(Cursor& cursor);

}  // namespace setspice::netlist
