#pragma once

#include <string>

#include "analysis/deck/results.hpp"

namespace setspice::report {

/// One page that needs no other file and no script.
std::string to_html(const analysis::Results& results);

}  // namespace setspice::report
