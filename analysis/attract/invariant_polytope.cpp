#include "analysis/attract/invariant_polytope.hpp"

#include <numbers>

#include "analysis/reach/dense/bounds_table.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using std::numbers::pi;

constexpr int most_inflations = 6;

/// One coordinate in [-1, 1], or two in a regular polygon with its corners on the unit circle.
struct Block {
  std::size_t first = 0;
  std::size_t faces = 2;

  std::size_t size() const { return faces == 2 ? 1 : 2; }
  double inradius() const { return faces == 2 ? 1 : std::cos(pi / static_cast<double>(faces)); }
  /// The normal of a face. Half-way between two normals is a corner.
  std::array<double, 2> direction(double face) const {
    const double angle = 2 * pi * face / static_cast<double>(faces);
    return {std::cos(angle), faces == 2 ? 0 : std::sin(angle)};
  }
};

/// x = basis diag(radii) z, with one radius for each block.
struct Shape {
  Matrix basis;
  Matrix inverse;
  std::vector<Block> blocks;

  Matrix axes(Row radii) const {
    Matrix result = basis;
    for (std::size_t b = 0; b < blocks.size(); ++b) {
      for (std::size_t i = 0; i < basis.rows(); ++i) {
        for (double& entry : result.row(i).subspan(blocks[b].first, blocks[b].size())) entry *= radii[b];
      }
    }
    return result;
  }
};

/// A spiral at -s + i w enters a polygon of N faces if w tan(pi / N) < s.
std::size_t faces_for(std::complex<double> value) {
  const double needed = 5 * pi * std::abs(value.imag() / value.real());
  return 4 * static_cast<std::size_t>(std::clamp(needed / 4, 4.0, 512.0));
}

std::optional<Shape> modal_shape(Matrix jacobian, Row sizes) {
  const std::size_t n = sizes.size();
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) jacobian(i, j) *= sizes[j] / sizes[i];
  }
  const Eigensystem modes = eigensystem(jacobian);
  if (modes.values.empty()) return {};
  Shape shape{modes.vectors.transposed()};
  for (std::size_t k = 0; k < n; k += shape.blocks.back().size())
    shape.blocks.push_back({k, modes.values[k].imag() == 0 ? 2 : faces_for(modes.values[k])});
  Vector radii;
  for (const Block& block : shape.blocks)
    radii.push_back(1 / max_norm(modes.vectors.entries().subspan(block.first * n, block.size() * n)));
  shape.basis = shape.axes(radii);
  const auto inverse = solve(shape.basis, Matrix::identity(n));
  if (!inverse || max_norm(inverse->entries()) > 1e6) return {};
  shape.inverse = *inverse;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t k = 0; k < n; ++k) {
      shape.basis(i, k) *= sizes[i];
      shape.inverse(k, i) /= sizes[i];
    }
  }
  return shape;
}

/// Where eigenvectors nearly coincide, those of a detuned matrix or a plain box may do better.
std::vector<Shape> shapes_for(const Matrix& jacobian, Row sizes) {
  const std::size_t n = sizes.size();
  std::vector<Matrix> matrices{jacobian, Matrix(n, n), jacobian, jacobian};
  for (std::size_t i = 0; i < n; ++i) {
    matrices[1](i, i) = -1.0 - static_cast<double>(i);
    matrices[2](i, i) *= 0.7;
    matrices[3](i, i) *= 1.3 + 0.3 * static_cast<double>(i % 3);
  }
  std::vector<Shape> shapes;
  for (const Matrix& matrix : matrices) {
    if (auto shape = modal_shape(matrix, sizes)) shapes.push_back(*std::move(shape));
  }
  return shapes;
}

/// Over the faces of a block: the most that all else pushes outwards, as a share of the block's own pull inwards. The
/// coordinates z are the symbols from the column `first` on.
double strain(const Shape& shape, const Block& block, const TaylorModels& rates, std::size_t first) {
  const TaylorModel u = combination(shape.inverse.row(block.first), rates);
  const TaylorModel v = block.size() == 2 ? combination(shape.inverse.row(block.first + 1), rates) : TaylorModel();
  double worst = 0;
  for (std::size_t face = 0; face < block.faces; ++face) {
    const auto normal = block.direction(static_cast<double>(face));
    TaylorModel outward = normal[0] * u + normal[1] * v;
    std::array<double, 2> own{};
    for (std::size_t k = 0; k < block.size(); ++k)
      own[k] = std::exchange(outward.coefficient(first + block.first + k), 0);
    const double side = block.size() == 2 ? 0.5 : 0;
    const double pull = -std::max(dot(own, block.direction(static_cast<double>(face) - side)),
                                  dot(own, block.direction(static_cast<double>(face) + side)));
    if (!(pull > 0) || !outward.range().is_finite()) return infinity;
    worst = std::max(worst, outward.range().high / pull);
  }
  return worst;
}

class Prover {
 public:
  Prover(const LocalModel& near, const InitialSet& inputs, const Condition& infeasible, const Shape& shape)
      : near_(near), inputs_(inputs), infeasible_(infeasible), shape_(shape) {}

  /// From large to small, and then each block is grown alone.
  std::optional<InvariantPolytope> run() {
    Vector radii;
    for (int level = 0; level < 32 && radii.empty(); ++level)
      radii = inflated(Vector(shape_.blocks.size(), 4 * std::pow(0.6, level)));
    if (radii.empty()) return {};
    for (const double factor : {8.0, 2.0, 1.3}) {
      for (std::size_t b = 0; b < radii.size(); ++b) {
        Vector more = radii;
        more[b] *= factor;
        if (more[b] <= 4) more = inflated(std::move(more));
        if (!more.empty() && more[b] <= 4) radii = std::move(more);
      }
    }
    return InvariantPolytope{faces(radii, false), faces(radii, true), modes_};
  }

 private:
  /// Widens the blocks that are strained. False if none is.
  bool widen(Vector& radii, const std::vector<TaylorModels>& fields, const std::vector<std::size_t>& firsts) const {
    bool is_strained = false;
    for (std::size_t b = 0; b < radii.size(); ++b) {
      double worst = 0;
      for (std::size_t m = 0; m < fields.size(); ++m) {
        worst = std::max(worst, strain(shape_, shape_.blocks[b], fields[m], firsts[m]));
        near_.mode_cache().spend(
            static_cast<double>((shape_.blocks[b].faces + fields[m].size()) * (100 + 10 * fields[m][0].columns())));
      }
      if (worst < 0.999) continue;
      radii[b] *= 1.15 * worst;
      is_strained = true;
    }
    return is_strained;
  }

  /// Radii from these upwards that make an invariant set, or none.
  Vector inflated(Vector radii) {
    for (int round = 0; round < most_inflations && is_finite(radii); ++round) {
      auto survey = near_.survey(shape_.axes(radii), inputs_);
      if (!survey) break;
      std::vector<TaylorModels> fields;
      for (ModeView& view : survey->views) {
        if (!infeasible_.is_nothing() && depth_in(infeasible_, view).high >= 0) return {};
        fields.push_back(near_.mode_cache().rates(view));
      }
      if (widen(radii, fields, std::vector<std::size_t>(fields.size(), 1))) continue;
      if (!contracts(*survey, radii)) break;
      modes_.clear();
      for (const ModeView& view : survey->views) modes_.push_back(view.mode().segments);
      return radii;
    }
    return {};
  }

  bool contracts(LocalModel::Survey& survey, Vector radii) const {
    for (int round = 0; round < most_inflations && is_finite(radii); ++round) {
      std::vector<TaylorModels> fields;
      std::vector<std::size_t> firsts;
      for (const ModeView& view : survey.views) {
        NoiseSymbols symbols = survey.symbols;
        firsts.push_back(symbols.next());
        auto field = near_.variation(view, shape_.axes(radii), symbols);
        if (!field) return false;
        fields.push_back(*std::move(field));
      }
      if (!widen(radii, fields, firsts)) return true;
    }
    return false;
  }

  /// With `is_core`, each polygon is replaced by a coarser one inside it.
  Polyhedron faces(Row radii, bool is_core) const {
    const Vector& centre = near_.centre();
    const Matrix coordinates = (shape_.inverse * near_.offsets()).transposed();
    Polyhedron rows(centre.size());
    for (std::size_t b = 0; b < radii.size(); ++b) {
      const Block& own = shape_.blocks[b];
      const Block block{own.first, is_core ? std::min<std::size_t>(own.faces, 16) : own.faces};
      const double reach = radii[b] * own.inradius() * (block.faces < own.faces ? block.inradius() : 1);
      const Matrix plane = coordinates.block(0, block.first, centre.size(), block.size());
      for (std::size_t face = 0; face < block.faces; ++face) {
        const auto normal = block.direction(static_cast<double>(face));
        const Vector row = plane * Row(normal).first(block.size());
        rows.add_normalised(row, reach + dot(row, centre));
      }
    }
    return rows;
  }

  const LocalModel& near_;
  const InitialSet& inputs_;
  const Condition& infeasible_;
  const Shape& shape_;
  std::vector<Segments> modes_;
};

}  // namespace

std::optional<InvariantPolytope> find_invariant_set(const LocalModel& near, const InitialSet& inputs,
                                                    const Condition& infeasible) {
  for (const Shape& shape : shapes_for(near.jacobian(), near.mode_cache().setting().sizes)) {
    if (auto invariant_set = Prover(near, inputs, infeasible, shape).run()) return invariant_set;
  }
  return {};
}

}  // namespace setspice::analysis
