#include <random>

#include "pwa/linear/real.hpp"
#include "pwa/sets/linear_program.hpp"
#include "pwa/sets/projection.hpp"
#include "pwa/sets/star_piece.hpp"
#include "pwa/sets/vertex_piece.hpp"
#include "support/decks.hpp"

namespace setspice::test {
namespace {

using namespace pwa;

InitialSet cube(std::size_t dimension) { return InitialSet::box(Vector(dimension), Vector(dimension, 1.0)); }

}  // namespace

TEST_CASE("A sum is zero if the deck's digits cannot tell it from zero") {
  CHECK((Real(0.1) + 0.2 - 0.3).is_zero());
  CHECK(((Real(1e3) + 1e-12) - 1e3).value() == near(1e-12, 1e-27));
}

TEST_CASE("Vertices and linear programs agree on cuts and supports in each dimension") {
  std::mt19937 random(1);
  const auto draw = [&](std::size_t size) {
    Vector row(size);
    for (double& entry : row) entry = static_cast<double>(random()) / 0x1p31 - 1;
    return row;
  };
  for (std::size_t d = 1; d <= VertexPiece::max_dimension; ++d) {
    VertexPiece vertices(cube(d));
    StarPiece star(cube(d));
    for (int cut = 0; cut < 8; ++cut) {
      const Vector slope = draw(d);
      const HalfSpace half{slope, -0.3 * std::abs(draw(1)[0])};
      const double before = vertices.volume().value_or(0);
      VertexPiece rest;
      StarPiece star_rest;
      const Side side = vertices.split(half, rest);
      REQUIRE(side == star.split(half, star_rest));
      if (side == Side::both) CHECK(vertices.volume().value_or(0) + rest.volume().value_or(0) == near(before, 1e-12));
      const Vector direction = draw(d);
      CHECK(star.support(direction).value == near(vertices.support(direction).value));
      if (side == Side::both) CHECK(star_rest.support(direction).value == near(rest.support(direction).value));
    }
  }
}

TEMPLATE_TEST_CASE("A boundary belongs to one side only", "", VertexPiece, StarPiece) {
  const Vector up{1, 0};
  const Vector down{-1, 0};
  TestType closed(cube(2));
  TestType open;
  REQUIRE(closed.split({up, 0}, open) == Side::both);
  CHECK(closed.side({down, 0}) == Side::both);
  CHECK(open.side({up, 0}) == Side::outside);
  CHECK(TestType(InitialSet::point(Vector{0, 0})).side({up, 0}) == Side::inside);
  CHECK(TestType(InitialSet::point(Vector{0, 0})).side({up, 0, 0, true}) == Side::outside);
}

TEST_CASE("A corner of a cube has the volume of a simplex") {
  Polyhedron cuts(4);
  cuts.add(Vector{1, 1, 1, 1}, -2);
  CHECK(VertexPiece::of_unknowns(cuts).volume().value_or(0) == near(1.0 / 24, 1e-14));
}

TEST_CASE("A solve that cannot be made bounds by the box, and is never infeasible") {
  Polyhedron rows(2);
  rows.add(Vector{1, NAN}, 0);
  const Optimum optimum = LinearProgram(rows, LinearProgram::Domain::unit_box).maximise(Vector{1, -2});
  CHECK(optimum.status == Optimum::Status::unknown);
  CHECK(optimum.value == 3);
}

TEST_CASE("A projection has the points above which there is one of the polytope") {
  Polyhedron wedge(3);  // |y1| + |y2| <= (u + 1) / 4
  for (const double a : {-1.0, 1.0}) {
    for (const double b : {-1.0, 1.0}) wedge.add(Vector{a, b, -0.25}, 0.25);
  }
  const Projection projection(wedge, 2);
  CHECK(projection.contains(Vector{0.24, 0.25}) == true);
  CHECK(projection.contains(Vector{0.26, 0.25}) == false);
  CHECK(VertexPiece::of_unknowns(projection.rows().value()).volume().value_or(0) == near(0.125));
}

TEST_CASE("An initial set has its own dimension, even where its equalities are hidden") {
  const InitialSet line = make_initial_set({{"a", {1, 0}, 0, 1, 1},
                                            {"a", {1, 0}, 0, -1, 0},
                                            {"b", {0, 1}, 0, 1, 5},
                                            {"b", {0, 1}, 0, -1, 5},
                                            {"s", {1, 1}, 0, 1, 1},
                                            {"t", {2, 2}, 0, -1, -2}},
                                           Vector{0, 0});
  REQUIRE(line.dimension() == 1);
  for (const double z : {-1.0, 1.0}) CHECK(sum_norm(line.state_at(Vector{z})) == near(1));
}

}  // namespace setspice::test
