#include "pwa/sets/linear_program.hpp"

#include <glpk.h>

#include <algorithm>

#include "pwa/linear/refusal.hpp"

namespace setspice::pwa {
namespace {

/// GLPK numbers from 1.
int ordinal(std::size_t index) { return static_cast<int>(index + 1); }

/// GLPK keeps an environment for each thread, which must be freed there. Left alone, it would print and abort when its
/// memory runs out or one of its assertions fails.
struct Environment {
  Environment() {
    glp_term_out(GLP_OFF);
    glp_term_hook([](void* /*context*/, const char* /*text*/) { return 1; }, nullptr);
    glp_error_hook(
        [](void* /*context*/) { throw Refusal("the solver of linear programs failed, perhaps for lack of memory"); },
        nullptr);
  }
  ~Environment() { glp_free_env(); }
  Environment(const Environment&) = delete;
  Environment& operator=(const Environment&) = delete;
};

glp_prob* create_problem() {
  thread_local const Environment environment;
  return glp_create_prob();
}

Optimum::Status run_simplex(glp_prob* lp, int method) {
  glp_smcp settings;
  glp_init_smcp(&settings);
  settings.msg_lev = GLP_MSG_OFF;
  settings.meth = method;
  settings.r_test = GLP_RT_FLIP;  // many unknowns change sides in one step of the dual method
  settings.tol_bnd = 1e-10;
  settings.tol_dj = 1e-10;
  settings.tol_piv = 1e-10;
  settings.it_lim = 1000 + 20 * (glp_get_num_rows(lp) + glp_get_num_cols(lp));  // it can cycle
  if (glp_simplex(lp, &settings) != 0) return Optimum::Status::unknown;
  switch (glp_get_status(lp)) {
    case GLP_OPT:
      return Optimum::Status::optimal;
    case GLP_NOFEAS:
      return Optimum::Status::infeasible;
    case GLP_UNBND:
      return Optimum::Status::unbounded;
    default:
      return Optimum::Status::unknown;
  }
}

/// For any y >= 0 and z in the unit box with A z <= b:  c z <= y b + |c - y A|_1.
double dual_bound(const Polyhedron& rows, Row c, Row y) {
  Vector rest(c.begin(), c.end());
  double bound = 0;
  for (std::size_t i = 0; i < y.size(); ++i) {
    if (y[i] == 0) continue;
    bound += y[i] * rows.b[i];
    for (std::size_t j = 0; j < rest.size(); ++j) rest[j] -= y[i] * rows.A(i, j);
  }
  return std::min(bound + sum_norm(rest), sum_norm(c));
}

}  // namespace

struct LinearProgram::Problem {
  std::unique_ptr<glp_prob, void (*)(glp_prob*)> lp{create_problem(), glp_delete_prob};
  bool is_finite = true;  ///< GLPK aborts on some NaNs and ignores others
};

LinearProgram::LinearProgram(const Polyhedron& rows, Domain domain)
    : problem_(std::make_unique<Problem>()), rows_(rows.dimension()), domain_(domain) {
  glp_prob* lp = problem_->lp.get();
  glp_set_obj_dir(lp, GLP_MAX);
  glp_add_cols(lp, std::max(1, static_cast<int>(rows.dimension())));
  for (std::size_t j = 0; j < rows.dimension(); ++j) {
    glp_set_col_bnds(lp, ordinal(j), domain == Domain::free ? GLP_FR : GLP_DB, -1, 1);
  }
  for (std::size_t i = 0; i < rows.size(); ++i) add(rows.A.row(i), rows.b[i]);
}

LinearProgram::~LinearProgram() = default;

void LinearProgram::add(Row a, double bound) {
  rows_.add(a, bound);
  problem_->is_finite = problem_->is_finite && is_finite(a);
  std::vector<int> columns{0};
  Vector entries{0};
  for (std::size_t j = 0; j < a.size(); ++j) {
    if (!(std::abs(a[j]) > 1e-15) || !std::isfinite(a[j])) continue;
    columns.push_back(ordinal(j));
    entries.push_back(a[j]);
  }
  const int row = glp_add_rows(problem_->lp.get(), 1);
  glp_set_mat_row(problem_->lp.get(), row, static_cast<int>(columns.size() - 1), columns.data(), entries.data());
  set_bound(rows_.size() - 1, bound);
}

void LinearProgram::set_bound(std::size_t row, double bound) {
  rows_.b[row] = bound;
  problem_->is_finite = problem_->is_finite && std::isfinite(bound);
  glp_set_row_bnds(problem_->lp.get(), ordinal(row), GLP_UP, 0, std::isfinite(bound) ? bound : 0);
}

Optimum LinearProgram::maximise(Row c, Start start) {
  Optimum result;
  const bool boxed = domain_ == Domain::unit_box;
  if (boxed) result.value = sum_norm(c);
  if (!problem_->is_finite || !is_finite(c)) return result;
  glp_prob* lp = problem_->lp.get();
  const double size = max_norm(c) > 1e-300 ? max_norm(c) : 1;
  for (std::size_t j = 0; j < c.size(); ++j) glp_set_obj_coef(lp, ordinal(j), c[j] / size);
  const auto reset = [&] {  // in a box, to the best corner, from which the dual method has little to do
    glp_std_basis(lp);
    for (std::size_t j = 0; boxed && j < c.size(); ++j) glp_set_col_stat(lp, ordinal(j), c[j] > 0 ? GLP_NU : GLP_NL);
  };
  if (start == Start::cold) reset();
  result.status = run_simplex(lp, start == Start::cold ? GLP_DUALP : GLP_PRIMAL);
  if (result.status == Optimum::Status::unknown || (boxed && !result.found())) {
    reset();
    result.status = run_simplex(lp, start == Start::cold || !boxed ? GLP_PRIMAL : GLP_DUALP);
  }
  if (!result.found()) return result;
  for (std::size_t j = 0; j < c.size(); ++j) result.point.push_back(glp_get_col_prim(lp, ordinal(j)));
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    result.duals.push_back(size * std::max(0.0, glp_get_row_dual(lp, ordinal(i))));
  }
  result.value = boxed ? dual_bound(rows_, c, result.duals) : dot(c, result.point);
  return result;
}

Optimum maximise_mixed(const Polyhedron& rows, const std::vector<bool>& is_binary, Row c) {
  const LinearProgram program(rows, LinearProgram::Domain::free);
  Optimum result;
  if (!program.problem_->is_finite) return result;
  glp_prob* lp = program.problem_->lp.get();
  for (std::size_t j = 0; j < c.size(); ++j) {
    glp_set_obj_coef(lp, ordinal(j), c[j]);
    if (is_binary[j]) glp_set_col_kind(lp, ordinal(j), GLP_BV);
  }
  glp_iocp settings;
  glp_init_iocp(&settings);
  settings.msg_lev = GLP_MSG_OFF;
  settings.presolve = GLP_ON;
  settings.tol_int = 1e-9;  // times a big M, it must stay below a comparator's gap
  settings.cb_func = [](glp_tree* tree, void* /*info*/) {
    int nodes = 0;
    glp_ios_tree_size(tree, nullptr, nullptr, &nodes);
    if (nodes > 20'000) glp_ios_terminate(tree);
  };
  const int failure = glp_intopt(lp, &settings);
  if (failure == GLP_ENOPFS || (failure == 0 && glp_mip_status(lp) == GLP_NOFEAS))
    result.status = Optimum::Status::infeasible;
  if (failure != 0 || glp_mip_status(lp) != GLP_OPT) return result;
  result = {Optimum::Status::optimal, glp_mip_obj_val(lp)};
  for (std::size_t j = 0; j < c.size(); ++j) result.point.push_back(glp_mip_col_val(lp, ordinal(j)));
  return result;
}

Optimum deepest_point(const Polyhedron& rows) {
  const std::size_t d = rows.dimension();
  Polyhedron lifted(d + 1);
  Vector a(d + 1, 1.0);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    std::ranges::copy(rows.A.row(i), a.begin());
    lifted.add(a, rows.b[i]);
  }
  std::fill_n(a.begin(), d, 0.0);
  lifted.add(a, 1);
  Optimum result = LinearProgram(lifted, LinearProgram::Domain::free).maximise(a);
  if (result.found()) {
    result.point.pop_back();
    result.duals.pop_back();
  }
  return result;
}

Polyhedron without_redundancy(const Polyhedron& rows, double tolerance) {
  LinearProgram program(rows, LinearProgram::Domain::free);
  Polyhedron kept(rows.dimension());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    program.set_bound(i, rows.b[i] + 1);
    const Optimum reach = program.maximise(rows.A.row(i));
    if (reach.found() && reach.value <= rows.b[i] + tolerance) continue;
    program.set_bound(i, rows.b[i]);
    kept.add(rows.A.row(i), rows.b[i]);
  }
  return kept;
}

}  // namespace setspice::pwa
