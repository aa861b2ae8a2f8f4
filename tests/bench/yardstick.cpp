// The yardstick for decks/double_scroll.cir: the same exact run by a bare clipper of polygons, for this one circuit, on
// one thread, with no allocation and no report. Given the steps, it prints the last step's pieces, the pieces of all
// steps, and the last bounds.
// NOLINTBEGIN: it is meant to be bare
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <unsupported/Eigen/MatrixFunctions>
#include <vector>

struct Polygon {
  int n = 0;
  double x[40][3];
};
Eigen::Matrix4d step[3];
int horizon;
std::vector<long> pieces;
std::vector<double> low, high;

// Keeps sign * (x1 - at) <= 0.
bool clip(const Polygon& in, double sign, double at, Polygon& out) {
  out.n = 0;
  for (int i = 0; i < in.n; ++i) {
    const double *p = in.x[i], *q = in.x[i + 1 == in.n ? 0 : i + 1];
    const double a = sign * (p[0] - at), b = sign * (q[0] - at);
    if (a <= 0) std::copy(p, p + 3, out.x[out.n++]);
    if (a * b < 0) {
      for (int d = 0; d < 3; ++d) out.x[out.n][d] = p[d] + (q[d] - p[d]) * a / (a - b);
      ++out.n;
    }
  }
  return out.n > 2;
}

void advance(Polygon& p, int mode) {
  const auto& m = step[mode];
  for (int i = 0; i < p.n; ++i) {
    const double a = p.x[i][0], b = p.x[i][1], c = p.x[i][2];
    for (int d = 0; d < 3; ++d) p.x[i][d] = m(d, 0) * a + m(d, 1) * b + m(d, 2) * c + m(d, 3);
  }
}

void explore(Polygon& p, int k) {
  for (;; ++k) {
    double lo[3] = {1e300, 1e300, 1e300}, hi[3] = {-1e300, -1e300, -1e300};
    for (int i = 0; i < p.n; ++i)
      for (int d = 0; d < 3; ++d) lo[d] = std::min(lo[d], p.x[i][d]), hi[d] = std::max(hi[d], p.x[i][d]);
    for (int d = 0; d < 3; ++d)
      low[3 * k + d] = std::min(low[3 * k + d], lo[d]), high[3 * k + d] = std::max(high[3 * k + d], hi[d]);
    ++pieces[k];
    if (k == horizon) return;
    const int first = lo[0] < -1 ? 0 : lo[0] < 1 ? 1 : 2, last = hi[0] > 1 ? 2 : hi[0] > -1 ? 1 : 0;
    for (int mode = first; mode < last; ++mode) {
      Polygon below, above;
      if (clip(p, 1, 2 * mode - 1, below)) advance(below, mode), explore(below, k + 1);
      clip(p, -1, 2 * mode - 1, above);
      p = above;
    }
    advance(p, last);
  }
}

int main(int, char** argv) {
  horizon = std::atoi(argv[1]);
  const double alpha = 9, beta = 100.0 / 7, a = -8.0 / 7, b = -5.0 / 7;
  for (int mode = 0; mode < 3; ++mode) {
    Eigen::Matrix4d m;
    m << -alpha * (1 + (mode == 1 ? a : b)), alpha, 0, -alpha * (mode - 1) * (a - b), 1, -1, 1, 0, 0, -beta, 0, 0, 0, 0,
        0, 0;
    step[mode] = (0.1 * m).exp();
  }
  pieces.resize(horizon + 1), low.assign(3 * horizon + 3, 1e300), high.assign(3 * horizon + 3, -1e300);
  Polygon start{4, {{-2, -0.2, 1.5}, {-1.1, -0.2, 1.5}, {-1.1, 0.2, 1.5}, {-2, 0.2, 1.5}}};
  explore(start, 0);
  long total = 0;
  for (long n : pieces) total += n;
  std::printf("%ld %ld", pieces[horizon], total);
  for (int d = 0; d < 3; ++d) std::printf(" %.10f %.10f", low[3 * horizon + d], high[3 * horizon + d]);
  std::puts("");
}
// NOLINTEND
