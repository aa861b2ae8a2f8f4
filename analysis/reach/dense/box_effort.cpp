#include "analysis/reach/dense/box_effort.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

constexpr std::size_t first_terms = 60;
/// Products of two polynomials cost far more than the shifts that a linear circuit needs.
constexpr std::size_t most_linear_terms = 12'000;
constexpr std::size_t most_nonlinear_terms = 250;
constexpr double term_growth = 2.5;
constexpr double finest_tolerance = 1e-10;
constexpr double tolerance_step = 8;
/// More terms are tried again only if they brought the error down to this share.
constexpr double gain_by_terms = 0.7;
constexpr std::size_t halvings_per_growth_try = 3;
constexpr std::size_t cheap_terms = 80;
/// Where kinks cost this many times as much as truncation, terms are given up.
constexpr double spare_truncation = 50;
constexpr std::size_t fewest_terms = 34;
/// With more, the halves of a box choose their terms anew.
constexpr std::size_t few_unknowns = 5;
constexpr double least_term_growth = 1.3;
/// More terms gain about as much as so many halvings of the error.
constexpr double halvings_per_growth = 1.0;
/// An error that is this many times its sources comes from the width of the box.
constexpr double greatest_amplification = 100;
/// Where ringing was dropped, it stays so for some halvings, since following it costs many steps.
constexpr std::size_t halvings_without_ringing = 8;

/// Halving an unknown divides each term by 2 for each of its powers. That is weighed against more terms, which cost
/// next to nothing while they are few.
bool takes_terms(const EnclosedBox& box) {
  const auto count = static_cast<double>(box.effort.terms.size());
  if (static_cast<double>(box.better_terms.size()) < least_term_growth * count || box.by_truncation < box.by_kinks ||
      4 * box.by_truncation < box.by_length)
    return false;
  return box.effort.terms.size() < cheap_terms || max_norm(box.split_scores) < halvings_per_growth;
}

/// The terms to go on with, where more would not help.
std::vector<Monomials::Exponents> kept_terms(const EnclosedBox& box) {
  const std::size_t count = box.effort.terms.size();
  const bool has_spare_terms = box.by_kinks > spare_truncation * box.by_truncation;
  const bool is_chosen_anew = box.leaf.parameter_box.dimension() > few_unknowns && box.better_terms.size() >= count;
  if (!(has_spare_terms || is_chosen_anew) || count <= fewest_terms) return box.effort.terms;
  std::vector<Monomials::Exponents> terms = box.better_terms;
  terms.resize(std::min(has_spare_terms ? std::max(fewest_terms, count / 2) : count - 1, terms.size()));
  return terms;
}

}  // namespace

BoxEffort first_effort(std::size_t unknowns) {
  std::size_t degree = unknowns <= 12 ? 2 : 1;
  while (degree < 4 && exponents_up_to(unknowns, degree + 1).size() <= first_terms) ++degree;
  return {exponents_up_to(unknowns, degree)};
}

std::size_t most_next_terms(std::size_t terms, bool is_linear) {
  return std::min(static_cast<std::size_t>(term_growth * static_cast<double>(terms)),
                  is_linear ? most_linear_terms : most_nonlinear_terms);
}

BoxHistory history_of(const EnclosedBox& box, const EnclosedBox& origin, BoxHistory of_origin, bool is_half) {
  const std::size_t halvings = of_origin.halvings + (is_half ? 1 : 0);
  if (box.effort.terms.size() > origin.effort.terms.size())
    return {halvings, box.met_until > origin.met_until || box.greatest_error < gain_by_terms * origin.greatest_error};
  return {halvings, of_origin.gains_by_terms || halvings % halvings_per_growth_try == 0};
}

bool may_gain_by_timing(const EnclosedBox& box) {
  constexpr double small_error = 0.01;
  return box.could_retime && (box.leaf.run.covered < infinity || box.greatest_error > small_error);
}

bool is_better(const EnclosedBox& box, const EnclosedBox& other) {
  return std::tuple(box.leaf.run.covered, -box.greatest_error) >
         std::tuple(other.leaf.run.covered, -other.greatest_error);
}

BoxImprovement improvement_of(const EnclosedBox& box, BoxHistory history, bool is_error_small) {
  const ParameterBox& extent = box.leaf.parameter_box;
  const double by_box = box.by_truncation + box.by_kinks;
  BoxEffort effort = box.effort;
  const bool is_by_length = box.by_length > by_box && effort.tolerance > finest_tolerance && !is_error_small;
  if (is_by_length) effort.tolerance /= tolerance_step;
  const bool has_more_terms = history.gains_by_terms && !is_error_small && takes_terms(box);
  effort.terms = has_more_terms ? box.better_terms : kept_terms(box);
  const bool is_amplified = box.greatest_error > greatest_amplification * box.by_length;
  if (has_more_terms ||
      (is_by_length && (extent.dimension() == 0 || (box.by_length > tolerance_step * by_box && !is_amplified))))
    return {std::move(effort), {}};

  const bool has_dropped = max_norm(box.ringing_scores) > 0;
  const bool follows_ringing = has_dropped && history.halvings >= halvings_without_ringing;
  if (has_dropped) effort.phase_spread = follows_ringing ? BoxEffort::followed_phase_spread : effort.phase_spread / 2;
  const Vector& scores = follows_ringing ? box.ringing_scores : box.split_scores;
  if (scores.empty()) return {std::move(effort), 0};
  const auto worst = std::ranges::max_element(scores);
  return {std::move(effort), *worst > 0 ? static_cast<std::size_t>(worst - scores.begin()) : extent.longest_axis()};
}

}  // namespace setspice::analysis
