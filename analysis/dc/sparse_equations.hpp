#pragma once

#include "pwa/linear/sparse_lu.hpp"
#include "pwa/model.hpp"
#include "pwa/taylor/straight_line_program.hpp"

namespace setspice::analysis {

/// A linear function of a model's variables, in double precision.
class SparseRow {
 public:
  SparseRow() = default;
  explicit SparseRow(const pwa::Form& form);

  const std::vector<std::pair<std::size_t, double>>& terms() const { return terms_; }
  template <class Number>
  Number operator()(const Number* variables) const {
    Number sum{};
    for (const auto& [variable, factor] : terms_) sum += factor * variables[variable];
    return sum;
  }
  /// The sum of the sizes of its terms, to which its rounding error is proportional.
  double size(const double* variables) const;

 private:
  std::vector<std::pair<std::size_t, double>> terms_;
};

/// A law, ready to be evaluated with its slopes.
struct CompiledLaw {
  const pwa::Law* law = nullptr;
  std::size_t row = 0;
  std::vector<SparseRow> arguments;
  /// Its ports are the arguments that the circuit moves, and its settings those of parameters alone.
  std::vector<std::size_t> ports;
  std::vector<std::size_t> settings;
  std::size_t first_port = 0;  ///< among those of all laws

  /// Of a scaling law, it is that of the factor, whose arguments are the settings.
  pwa::StraightLineProgram program;
  std::size_t value = 0;  ///< slots
  std::vector<std::size_t> slopes;
  std::size_t with_port_slopes = 0;  ///< this many slots hold the value and the slopes by the ports
  bool compares = false;             ///< and so may jump

  bool scales() const { return law->scales; }
  bool is_nonlinear() const { return !scales() && !ports.empty(); }
  /// The value at these arguments. The slopes by the ports are written to `port_slopes`.
  double tangent(pwa::Row given, double* port_slopes) const;
};

/// A model's equations as one square sparse system in all its variables, in which laws stand as tangents.
///
/// The rows are: the constant 1, the linear network, the drives at rest, the selectors, a row that sets each parameter,
/// `output - slopes * ports` for each law, and `a * rate - b * state` for each state. The parameters are the tolerances
/// and the inputs. The states need not be independent.
class SparseEquations {
 public:
  struct GuardRow {
    SparseRow excess;
    const pwa::Guard* guard = nullptr;
  };
  struct Storage {
    std::size_t row = 0;
    SparseRow rate;
    SparseRow state;
  };

  /// The model must outlive it.
  explicit SparseEquations(const pwa::Model& given);
  SparseEquations(const SparseEquations&) = delete;
  SparseEquations& operator=(const SparseEquations&) = delete;
  ~SparseEquations() = default;

  const pwa::Model& given_model() const { return *given_; }
  /// It may have further variables, which are exponents.
  const pwa::Model& model() const { return *model_; }
  bool is_exponent(pwa::Variable variable) const { return variable >= given_->variables; }
  std::size_t size() const { return model_->variables; }
  const pwa::SparsePattern& pattern() const { return pattern_; }
  const std::vector<std::pair<std::size_t, std::size_t>>& entries() const { return entries_; }
  /// The row of one of the model's own equations.
  static std::size_t row_of_equation(std::size_t equation) { return equation + 1; }

  const std::vector<const pwa::State*>& parameters() const { return parameters_; }
  std::size_t row_of_parameter(std::size_t j) const { return first_parameter_ + j; }
  /// Nothing if the variable is none.
  std::optional<std::size_t> parameter_of(pwa::Variable variable) const;
  /// Whether it stands in a linear equation or a port, and in how many laws' settings.
  bool is_linear_input(std::size_t j) const { return is_linear_input_[j]; }
  std::size_t laws_of(std::size_t j) const { return laws_of_[j]; }

  const std::vector<CompiledLaw>& laws() const { return laws_; }
  std::size_t ports() const { return ports_; }
  bool has_nonlinear_laws() const;
  const std::vector<Storage>& storages() const { return storages_; }
  const std::vector<GuardRow>& guards(std::size_t selector, std::size_t segment) const {
    return selectors_[selector][segment].guards;
  }

  /// What moves the drives from one vector w to another, as a right-hand side.
  pwa::Vector drive_offsets(pwa::Row to, pwa::Row from) const;

  /// The values of the entries, with a slope for each port. Each hold pulls with this stiffness.
  template <class Number>
  std::vector<Number> values(const pwa::Segments& segments, pwa::Row slopes, Number of_rate, Number of_state,
                             double stiffness = 0) const;

 private:
  struct SegmentRows {
    std::size_t first = 0;
    pwa::Vector values;
    std::vector<GuardRow> guards;
  };

  /// Adds entries, and their values to `values`.
  void add_terms(std::size_t row, const SparseRow& terms, pwa::Vector& values);
  void add_linear_rows();
  void add_selectors();
  void add_law(const pwa::Law& law);

  const pwa::Model* given_;
  std::optional<pwa::Model> with_exponents_;
  const pwa::Model* model_;
  std::vector<const pwa::State*> parameters_;
  std::vector<std::size_t> parameter_of_;
  std::vector<bool> is_linear_input_;
  std::vector<std::size_t> laws_of_;
  std::size_t rows_ = 0;
  std::size_t first_drive_ = 0;
  std::size_t first_parameter_ = 0;
  std::size_t ports_ = 0;
  std::vector<std::pair<std::size_t, std::size_t>> entries_;
  pwa::Vector fixed_;  ///< the values of the first entries
  std::vector<std::vector<SegmentRows>> selectors_;
  std::size_t first_law_entry_ = 0;
  std::vector<CompiledLaw> laws_;
  std::vector<Storage> storages_;
  pwa::Vector pinned_;  ///< the values of the last entries, which are those of the holds
  pwa::SparsePattern pattern_;
};

}  // namespace setspice::analysis
