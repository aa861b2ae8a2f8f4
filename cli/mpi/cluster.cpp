#include "cli/mpi/cluster.hpp"

#include <mpi.h>

#include <algorithm>
#include <array>
#include <climits>
#include <mutex>
#include <thread>
#include <utility>

#include "analysis/runtime/parallel.hpp"

namespace setspice::cli {
namespace {

/// The first index, and the one after the last.
using TaskRange = std::array<std::uint64_t, 2>;

/// MPI's own waits spin, which would take a core from the work.
void wait_for(MPI_Request& request) {
  for (int is_done = 0, tries = 0;; ++tries) {
    MPI_Test(&request, &is_done, MPI_STATUS_IGNORE);
    if (is_done != 0) return;
    if (tries > 100) std::this_thread::sleep_for(std::chrono::microseconds(std::min(tries / 4, 200)));
  }
}

/// Guided self-scheduling: task ranges shrink as the work runs out, so that there are few messages and all end
/// together.
class Scheduler {
 public:
  Scheduler(std::size_t count, int ranks) : count_(count), ranks_(ranks) {}

  /// At least one for each thread. Empty at the end.
  TaskRange next(std::uint64_t threads) {
    const std::scoped_lock lock(mutex_);
    const std::uint64_t first = dealt_;
    dealt_ = std::min(count_, first + std::max(threads, (count_ - first) / (8 * static_cast<std::uint64_t>(ranks_))));
    return {first, dealt_};
  }

  /// Answers the other ranks, until each has been told that there is no more.
  void serve() {
    for (int working = ranks_ - 1; working > 0;) {
      std::array<std::uint64_t, 2> asker{};  // its rank and its threads
      MPI_Request request = MPI_REQUEST_NULL;
      MPI_Irecv(asker.data(), 2, MPI_UINT64_T, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &request);
      wait_for(request);
      const TaskRange task_range = next(asker[1]);
      MPI_Send(task_range.data(), 2, MPI_UINT64_T, static_cast<int>(asker[0]), 0, MPI_COMM_WORLD);
      if (task_range[0] == task_range[1]) --working;
    }
  }

 private:
  std::uint64_t count_;
  int ranks_;
  std::uint64_t dealt_ = 0;
  std::mutex mutex_;
};

TaskRange ask_for_work(int rank, std::uint64_t threads) {
  const std::array<std::uint64_t, 2> asker{static_cast<std::uint64_t>(rank), threads};
  MPI_Send(asker.data(), 2, MPI_UINT64_T, 0, 0, MPI_COMM_WORLD);
  TaskRange task_range{};
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Irecv(task_range.data(), 2, MPI_UINT64_T, 0, 0, MPI_COMM_WORLD, &request);
  wait_for(request);
  return task_range;
}

}  // namespace

MpiCluster::MpiCluster() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
  has_parted_ = provided < MPI_THREAD_SERIALIZED;
  MPI_Comm machine = MPI_COMM_NULL;
  int neighbours = 1;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_size(machine, &neighbours);
  MPI_Comm_free(&machine);
  cores_ = std::clamp<std::size_t>(std::thread::hardware_concurrency() / neighbours, 1, analysis::thread_count());
}

MpiCluster::~MpiCluster() { MPI_Finalize(); }

/// A bit that is set both in some digest and in the complement of another shows that they differ.
bool MpiCluster::agrees(std::size_t digest) {
  if (has_parted_) return false;
  std::array<std::uint64_t, 3> values{digest, ~std::uint64_t{digest}, is_disbanded_ ? 1U : 0U};
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, values.data(), 3, MPI_UINT64_T, MPI_BOR, MPI_COMM_WORLD, &request);
  wait_for(request);
  has_parted_ = (values[0] & values[1]) != 0 || values[2] != 0;
  return !has_parted_;
}

void MpiCluster::deal(std::size_t count, const std::function<void(std::size_t, std::size_t)>& work) {
  const std::uint64_t threads = analysis::thread_count();
  Scheduler scheduler(count, size_);
  std::jthread server;  // meanwhile, no other thread calls MPI
  if (leads()) server = std::jthread([&] { scheduler.serve(); });
  for (TaskRange task_range{};
       task_range = leads() ? scheduler.next(threads) : ask_for_work(rank_, threads), task_range[0] < task_range[1];)
    work(task_range[0], task_range[1]);
}

std::vector<std::string> MpiCluster::exchange(const std::string& own) try {
  const std::uint64_t size = own.size();
  std::vector<std::uint64_t> sizes(size_);
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallgather(&size, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, MPI_COMM_WORLD, &request);
  wait_for(request);
  std::vector<int> counts;
  std::vector<int> places;
  std::uint64_t total = 0;
  for (const std::uint64_t other : sizes) {
    places.push_back(static_cast<int>(total));
    counts.push_back(static_cast<int>(other));
    total += other;
  }
  if (total > INT_MAX) return std::vector<std::string>(size_ - 1);  // as if none had got through its work
  std::string all(total, '\0');
  MPI_Iallgatherv(own.data(), counts[rank_], MPI_BYTE, all.data(), counts.data(), places.data(), MPI_BYTE,
                  MPI_COMM_WORLD, &request);
  wait_for(request);
  std::vector<std::string> others;
  for (int rank = 0; rank < size_; ++rank) {
    if (rank != rank_) others.push_back(all.substr(places[rank], counts[rank]));
  }
  return others;
} catch (const std::bad_alloc&) {  // the others are waiting, and would for ever
  MPI_Abort(MPI_COMM_WORLD, 2);
  throw;
}

void MpiCluster::disband() {
  if (std::exchange(is_disbanded_, true)) return;
  agrees(0);
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &request);
  wait_for(request);
}

int MpiCluster::common_status(int own) const {
  int status = leads() ? own : 0;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibcast(&status, 1, MPI_INT, 0, MPI_COMM_WORLD, &request);
  wait_for(request);
  return status;
}

}  // namespace setspice::cli
