#include <cvode/cvode.h>
#include <fmt/core.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <algorithm>
#include <numbers>

#include "analysis/tran/hidden_peaks.hpp"
#include "analysis/tran/integrator.hpp"
#include "pwa/law_solver.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The longest step with which CVODE still sees every drive, and so what the drives do to guards and outputs.
double longest_step(const Model& model, double stop, double pace) {
  double step = stop / 200;
  for (const Drive& drive : model.drives) {
    if (drive.waveform.final_slope != 0) step = std::min(step, pace);  // a law of time itself may do anything
    for (const Tone& tone : drive.waveform.tones) {
      if (tone.omega != 0) step = std::min(step, 2 * std::numbers::pi / std::abs(tone.omega) / 50);
    }
  }
  return step;
}

/// The one place that calls SUNDIALS. Its time starts at 0 with each arc, so that a late arc can have short steps.
class StiffSolver final : public Integrator {
 public:
  StiffSolver(const System& system, double stop, double pace)
      : system_(system),
        laws_(system),
        hidden_(system.model().laws),
        may_branch_(
            std::ranges::any_of(system.model().laws, [](const Law& law) { return !law.junction && !law.scales; })),
        has_charges_(system.model().has_charges()),
        n_(system.layout().states()),
        size_(std::max<std::size_t>(n_, 1)),
        longest_(longest_step(system.model(), stop, pace)),
        point_(system.layout().width()),
        peaks_(size_) {
    const auto size = static_cast<sunindextype>(size_);
#if SUNDIALS_VERSION_MAJOR >= 7
    SUNContext_Create(SUN_COMM_NULL, &context_);
    SUNContext_ClearErrHandlers(context_);
    SUNLogger logger = nullptr;
    SUNContext_GetLogger(context_, &logger);
    SUNLogger_SetWarningFilename(logger, "/dev/null");
#else
    SUNContext_Create(nullptr, &context_);
#endif
    y_ = N_VNew_Serial(size, context_);
    derivative_ = N_VNew_Serial(size, context_);
    matrix_ = SUNDenseMatrix(size, size, context_);
    linear_ = SUNLinSol_Dense(y_, matrix_, context_);
    memory_ = CVodeCreate(CV_BDF, context_);
    N_VConst(0, y_);
    CVodeInit(memory_, rates, 0, y_);
    CVodeSetUserData(memory_, this);
#if SUNDIALS_VERSION_MAJOR < 7
    CVodeSetErrFile(memory_, nullptr);
#endif
    CVodeWFtolerances(memory_, weights);
    CVodeSetLinearSolver(memory_, linear_, matrix_);
    CVodeSetJacFn(memory_, jacobian);
    CVodeSetMaxStep(memory_, longest_);
    CVodeSetMaxErrTestFails(memory_, 30);
    CVodeSetMaxConvFails(memory_, 40);
    CVodeSetLSetupFrequency(memory_, 1);  // a junction's slope changes by decades within a few steps
    CVodeSetJacEvalFrequency(memory_, 1);
  }

  ~StiffSolver() override {
    CVodeFree(&memory_);
    SUNLinSolFree(linear_);
    SUNMatDestroy(matrix_);
    N_VDestroy(derivative_);
    N_VDestroy(y_);
    SUNContext_Free(&context_);
  }
  StiffSolver(const StiffSolver&) = delete;
  StiffSolver& operator=(const StiffSolver&) = delete;

  bool complete(const Mode& mode, std::span<double> point) override { return laws_.complete(mode, point); }

  void guess(Row arguments) override { laws_.guess({arguments.begin(), arguments.end()}); }

  Outcome follow(Arc& arc, std::span<double> point, bool watch, const Budget& budget) override {
    arc.record = records_.size();
    records_.push_back({{point.begin(), point.end()}, {}, {}, {arc.mode->arguments * point}});
    mode_ = arc.mode;
    const double length = arc.end - arc.start;
    const int count = watch ? static_cast<int>(mode_->exits.size()) : 0;
    std::vector<int> found(mode_->exits.size(), 1);
    levels_.clear();
    for (std::size_t r = 0; r < mode_->exits.size(); ++r)
      levels_.push_back(std::max(0.0, dot(mode_->guards.row(r), point)));
    const auto restart = [&](double time, Row states, double until) {
      std::ranges::copy(states, values(y_).begin());
      CVodeReInit(memory_, time, y_);
      CVodeRootInit(memory_, count, guards);
      std::ranges::fill(found, 1);
      if (count > 0) CVodeSetRootDirection(memory_, found.data());
      CVodeSetStopTime(memory_, until);
      CVodeSetInitStep(memory_, std::max(1e-9 * std::min(length, longest_), 1e-3 * (time > 0 ? until - time : 0)));
    };
    restart(0, point.first(n_), length);
    double until = length;  // or a peak that a step has passed over

    Outcome outcome;
    double time = 0;
    for (std::size_t stalls = 0; time < length && !outcome.guard && outcome.failure.empty();) {
      const double before = time;
      const int status = CVode(memory_, length, y_, &time, CV_ONE_STEP);
      stalls = time - before > 1e-15 * time ? 0 : stalls + 1;
      if (status < 0 || stalls > 1000) {
        outcome.failure = explain(status, arc.start + time);
        break;
      }
      if (const auto peak = hidden_peak(time); peak && time - before > 1e-10 * time) {
        const Record& record = records_.back();
        until = std::lerp(before, std::exchange(time, before), *peak);
        restart(time,
                record.times.empty() ? Row(record.start).first(n_) : Row(record.series).last(orders * n_).first(n_),
                until);
        continue;
      }
      remember_step(time);
      if (status == CV_TSTOP_RETURN) time = std::exchange(until, length);
      if (status == CV_TSTOP_RETURN && time < length) CVodeSetStopTime(memory_, length);
      if (status == CV_ROOT_RETURN && CVodeGetRootInfo(memory_, found.data()) == CV_SUCCESS) {
        outcome.guard = std::ranges::find(found, 1) - found.begin();
      }
      if (budget.is_spent()) outcome.failure = budget.reason();
    }
    if (time < length) arc.end = arc.start + time;
    load(records_.back(), time, values(y_));
    std::ranges::copy(point_, point.begin());
    return outcome;
  }

  void evaluate(const Arc& arc, double time, std::span<double> point) override {
    const Record& record = records_[arc.record];
    mode_ = arc.mode;
    Vector x(record.start.data(), record.start.data() + n_);
    if (!record.times.empty() && time > arc.start) {
      const auto step = std::lower_bound(record.times.begin(), record.times.end() - 1, time - arc.start);
      const double* series = record.series.data() + static_cast<std::size_t>(step - record.times.begin()) * orders * n_;
      std::ranges::fill(x, 0.0);
      for (std::size_t k = orders; k-- > 0;) {
        for (std::size_t i = 0; i < n_; ++i)
          x[i] = x[i] * (time - arc.start - *step) / static_cast<double>(k + 1) + series[k * n_ + i];
      }
    }
    if (!load(record, time - arc.start, x))
      std::ranges::fill(std::span(point_).subspan(system_.layout().moving()), NAN);
    std::ranges::copy(point_, point.begin());
  }

  void subdivide(const Arc& arc, Row /*tolerances*/, std::size_t most, Vector& times) override {
    for (const double time : records_[arc.record].times) {
      if (arc.start + time < arc.end && times.size() < most) times.push_back(arc.start + time);
    }
  }

 private:
  static constexpr std::size_t orders = 6;

  struct Record {
    Vector start;
    Vector times;                   ///< of the end of each step
    Vector series;                  ///< the derivatives of the states there, which are the solver's own interpolant
    std::vector<Vector> arguments;  ///< of the laws, at the start and after each step, if they may branch
  };

  std::span<double> values(N_Vector vector) const { return {N_VGetArrayPointer(vector), size_}; }

  bool load(const Record& record, double time, Row x) {
    point_ = record.start;
    std::ranges::copy(x.first(n_), point_.begin());
    advance_drives(system_.model(), time, std::span(point_).subspan(n_));
    if (may_branch_) laws_.guess(record.arguments[std::ranges::upper_bound(record.times, time) - record.times.begin()]);
    return laws_.complete(*mode_, point_);
  }

  /// Of the step that has just been taken.
  std::optional<double> hidden_peak(double time) {
    const Record& record = records_.back();
    return may_branch_ && load(record, time, values(y_)) ? hidden_.between(record.arguments.back(), laws_.arguments())
                                                         : std::nullopt;
  }

  void remember_step(double time) {
    Record& record = records_.back();
    record.times.push_back(time);
    if (may_branch_) record.arguments.push_back(laws_.arguments());
    for (std::size_t k = 0; k < orders; ++k) {
      if (CVodeGetDky(memory_, time, static_cast<int>(k), derivative_) != CV_SUCCESS) N_VConst(0, derivative_);
      record.series.insert(record.series.end(), values(derivative_).begin(),
                           values(derivative_).begin() + static_cast<long>(n_));
    }
    for (std::size_t i = 0; i < n_; ++i) peaks_[i] = std::max(peaks_[i], std::abs(values(y_)[i]));
  }

  std::string explain(int status, double time) const {
    const bool left_domain =
        status == CV_REPTD_RHSFUNC_ERR || status == CV_FIRST_RHSFUNC_ERR || status == CV_RTFUNC_FAIL || undefined_;
    return fmt::format(
        "{} at {:g} s",
        left_domain ? "a smooth law has no value, or its equation no solution," : "the solver could not go on", time);
  }

  // The callbacks return 1 to ask for a shorter step.
  static int rates(double time, N_Vector y, N_Vector rate, void* self) {
    auto& solver = *static_cast<StiffSolver*>(self);
    N_VConst(0, rate);
    solver.undefined_ = !solver.load(solver.records_.back(), time, solver.values(y));
    for (std::size_t i = 0; i < solver.n_; ++i) solver.values(rate)[i] = dot(solver.mode_->rates.row(i), solver.point_);
    return solver.undefined_ || !is_finite(solver.values(rate)) ? 1 : 0;
  }

  static int jacobian(double time, N_Vector y, N_Vector /*rate*/, SUNMatrix result, void* self, N_Vector /*unused*/,
                      N_Vector /*unused*/, N_Vector /*unused*/) {
    auto& solver = *static_cast<StiffSolver*>(self);
    if (solver.n_ == 0) return 0;
    if (!solver.load(solver.records_.back(), time, solver.values(y))) return 1;
    const auto slopes =
        solver.laws_.jacobian(*solver.mode_, solver.mode_->rates.block(0, 0, solver.n_, solver.point_.size()));
    if (!slopes) return 1;
    const Matrix by_columns = slopes->transposed();
    std::ranges::copy(by_columns.entries(), SUNDenseMatrix_Data(result));
    return 0;
  }

  static int guards(double time, N_Vector y, double* excess, void* self) {
    auto& solver = *static_cast<StiffSolver*>(self);
    if (!solver.load(solver.records_.back(), time, solver.values(y))) return 1;
    for (std::size_t r = 0; r < solver.levels_.size(); ++r) {
      const Row guard = solver.mode_->guards.row(r);
      excess[r] = dot(guard, solver.point_) - solver.levels_[r] -
                  10 * crossing_tolerance * absolute_dot(guard, solver.point_) - 1e-100;
    }
    return 0;
  }

  /// Each state is held to 1e-9 of its size, but not to below 1e-11 of the most it has been. A junction's charge is
  /// read through ohms between nodes at volts, whose rounding allows only a coarser scale.
  static int weights(N_Vector y, N_Vector weight, void* self) {
    const auto& solver = *static_cast<const StiffSolver*>(self);
    for (std::size_t i = 0; i < solver.size_; ++i) {
      solver.values(weight)[i] =
          1 / (solver.has_charges_ ? 1e-7 * std::abs(solver.values(y)[i]) + 1e-8 * solver.peaks_[i] + 1e-11
                                   : 1e-9 * std::abs(solver.values(y)[i]) + 1e-11 * solver.peaks_[i] + 1e-14);
    }
    return 0;
  }

  const System& system_;
  LawSolver laws_;
  HiddenPeaks hidden_;
  bool may_branch_;  ///< a loop of laws may have several solutions, of which the last accepted one tells which is meant
  bool has_charges_;
  std::size_t n_;
  std::size_t size_;  ///< CVODE needs a state, even where the circuit has none
  double longest_;
  std::vector<Record> records_;

  const Mode* mode_ = nullptr;
  Vector point_;
  Vector peaks_;
  Vector levels_;
  bool undefined_ = false;

  SUNContext context_ = nullptr;
  N_Vector y_ = nullptr;
  N_Vector derivative_ = nullptr;
  SUNMatrix matrix_ = nullptr;
  SUNLinearSolver linear_ = nullptr;
  void* memory_ = nullptr;
};

}  // namespace

std::unique_ptr<Integrator> make_stiff_solver(const System& system, double stop, double pace) {
  return std::make_unique<StiffSolver>(system, stop, pace);
}

}  // namespace setspice::analysis
