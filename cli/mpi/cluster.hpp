#pragma once

#include "analysis/runtime/cluster.hpp"

namespace setspice::cli {

/// All ranks of an MPI job, led by rank 0. A rank that dies ends the job, as MPI does by default.
class MpiCluster final : public analysis::Cluster {
 public:
  MpiCluster();
  ~MpiCluster() override;
  MpiCluster(const MpiCluster&) = delete;
  MpiCluster& operator=(const MpiCluster&) = delete;

  bool leads() const override { return rank_ == 0; }
  bool agrees(std::size_t digest) override;
  void deal(std::size_t count, const std::function<void(std::size_t, std::size_t)>& work) override;
  std::vector<std::string> exchange(const std::string& own) override;

  bool is_alone() const { return size_ == 1; }
  /// This rank's part of the cores of its machine.
  std::size_t cores() const { return cores_; }
  /// Waits until every rank has ended its work, which shows that none has died.
  void disband();
  /// The leader's status, for every rank to exit with.
  int common_status(int own) const;

 private:
  int rank_ = 0;
  int size_ = 1;
  std::size_t cores_ = 1;
  bool has_parted_ = false;
  bool is_disbanded_ = false;
};

}  // namespace setspice::cli
