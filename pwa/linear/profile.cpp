#include "pwa/linear/profile.hpp"

namespace setspice::pwa {

Profile::Profile(const Matrix& matrix) {
  constexpr std::size_t bridged = 8;  // so few zeros cost less than a new run
  for (std::size_t i = 0; i < matrix.rows(); ++i) {
    const Row row = matrix.row(i);
    if (row.size() < large) runs_.push_back({0, row.size()});
    for (std::size_t j = 0; row.size() >= large && j < row.size(); ++j) {
      if (row[j] == 0) continue;
      const std::size_t first = j;
      std::size_t last = j;
      for (; j < row.size() && j <= last + bridged; ++j) last = row[j] != 0 ? j : last;
      runs_.push_back({first, last + 1 - first});
      j = last;
    }
    starts_.push_back(runs_.size());
  }
  for (const Run& run : runs_) size_ += run.count;
}

Matrix sparse_product(const Matrix& a, const Profile& left, const Matrix& b) {
  const Profile right(b);
  Matrix result(a.rows(), b.columns());
  for (std::size_t i = 0; i < a.rows(); ++i) {
    for (const Profile::Run& run : left.runs(i)) {
      for (std::size_t k = run.first; k < run.first + run.count; ++k) {
        if (a(i, k) != 0) right.add_row(result.row(i), a(i, k), b, k);
      }
    }
    for (double& entry : result.row(i)) entry = std::abs(entry) < 1e-80 ? 0 : entry;
  }
  return result;
}

}  // namespace setspice::pwa
