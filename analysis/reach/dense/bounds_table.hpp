#pragma once

#include <cstdint>

#include "analysis/reach/flowpipe/flowpipe.hpp"
#include "analysis/tran/readings.hpp"
#include "pwa/condition.hpp"

namespace setspice::analysis {

/// What is to be bounded: an output function, or the depth in a condition.
struct Quantity {
  OutputFunction output_function;
  const pwa::Condition* condition = nullptr;
  /// The same function of the unknowns is taken off at all times, so that differences in time stay tight.
  bool is_relative = false;
};

/// Quantities over a grid of times. Slot 2 k is the k-th instant, and slot 2 k + 1 the time from there to the next.
struct BoundsRequest {
  pwa::Vector times;
  std::vector<Quantity> quantities;

  std::size_t slots() const { return 2 * times.size() - 1; }
  double start_of(std::size_t slot) const { return times[slot / 2]; }
  double end_of(std::size_t slot) const { return times[(slot + 1) / 2]; }
  /// The first slot that overlaps a range of times, and the one after the last.
  std::pair<std::size_t, std::size_t> slots_in(pwa::Interval range) const;
};

/// The bounds that one run gives on a bounds request. A slot that no trajectory lives to see is empty.
class BoundsTable {
 public:
  static constexpr std::size_t corner_bits = 64;
  struct Entry {
    pwa::Interval range = pwa::Interval::none();
    /// For the low end and the high: bit j tells whether the j-th unknown should be high to get there.
    std::array<std::uint64_t, 2> corners{};
  };

  BoundsTable() = default;
  explicit BoundsTable(const BoundsRequest& bounds_request)
      : width_(bounds_request.quantities.size()), entries_(bounds_request.slots() * width_) {}

  std::size_t slots() const { return width_ == 0 ? 0 : entries_.size() / width_; }
  Entry& operator()(std::size_t slot, std::size_t quantity) { return entries_[slot * width_ + quantity]; }
  const Entry& operator()(std::size_t slot, std::size_t quantity) const { return entries_[slot * width_ + quantity]; }
  pwa::Interval overall(std::size_t quantity) const;
  /// The first slot whose range reaches furthest on the side of the sign.
  std::size_t furthest(std::size_t quantity, double sign) const;
  void include(const BoundsTable& other);
  /// Both must bound the same trajectories.
  void intersect(const BoundsTable& other, std::size_t quantity);
  /// Nothing is known any more of the slots that end at this time or later.
  void forget_from(const BoundsRequest& bounds_request, double time);

  template <class Message>
  void serialise(Message& message) {
    message(width_, entries_);
  }

 private:
  std::size_t width_ = 0;
  std::vector<Entry> entries_;
};

/// Fills a bounds table for each bounds request. Trajectories end where they meet `infeasible`.
class Recorder : public Observer {
 public:
  /// The first bounds request only counts what is feasible. `kept` are the columns of the unknowns' polynomials.
  Recorder(const std::vector<BoundsRequest>& bounds_requests, const pwa::Condition& infeasible, std::size_t unknowns,
           std::size_t kept);

  void see(const pwa::TaylorModel& time, const ModeView& view) override;
  bool absorbs(const pwa::TaylorModel& time, const ModeView& view) override;

  double work() const override { return work_; }
  /// Nothing is known of the slots that end after `covered`.
  std::vector<BoundsTable> finish(double covered);

 private:
  class Page;

  const std::vector<BoundsRequest>* bounds_requests_;
  const pwa::Condition* infeasible_;
  std::size_t unknowns_;
  std::size_t kept_;
  std::vector<BoundsTable> bounds_tables_;
  std::map<const Quantity*, pwa::TaylorModel> references_;
  double work_ = 0;
};

/// How deep the trajectories of a view are in a condition. At 0 and above they meet it.
pwa::Interval depth_in(const pwa::Condition& condition, const ModeView& view);

}  // namespace setspice::analysis
