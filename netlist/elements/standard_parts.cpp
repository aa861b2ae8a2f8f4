#include "netlist/elements/standard_parts.hpp"

#include <fmt/core.h>

#include <map>

#include "netlist/text/source_file.hpp"

namespace setspice::netlist {
namespace {

/// Each model is fitted to the typical figures of the part's data sheet: a forward voltage or a current gain at a usual
/// current, the capacitances, and the time of recovery or the transition frequency. None is a maker's own model.
std::string library() {
  std::string text;
  const auto add = [&](std::initializer_list<const char*> names, const std::string& model) {
    for (const char* name : names) text += fmt::format(".model {} {}\n", name, model);
  };
  add({"1n4148", "1n914", "1n4448", "bas16"}, "d(is=3n n=1.8 rs=0.7 cjo=2p m=0.3 tt=6n bv=100 ibv=100u)");
  for (int k = 0; const int volts : {50, 100, 200, 400, 600, 800, 1000})
    add({fmt::format("1n400{}", ++k).c_str()},
        fmt::format("d(is=10n n=1.85 rs=0.04 cjo=30p m=0.35 tt=4u bv={} ibv=5u)", volts));
  add({"1n5817"}, "d(is=30u n=1.15 rs=0.06 cjo=300p m=0.45 vj=0.5 eg=0.69 xti=2 bv=20)");
  add({"1n5818"}, "d(is=10u n=1.25 rs=0.07 cjo=200p m=0.45 vj=0.5 eg=0.69 xti=2 bv=30)");
  add({"1n5819"}, "d(is=5u n=1.25 rs=0.08 cjo=160p m=0.45 vj=0.5 eg=0.69 xti=2 bv=40)");
  add({"bat54", "bat85"}, "d(is=80n n=1.05 rs=2 cjo=12p m=0.35 vj=0.4 eg=0.69 xti=2 bv=30 ibv=10u)");
  const std::initializer_list<std::pair<const char*, double>> zeners{
      {"1n4728", 3.3}, {"1n4732", 4.7}, {"1n4733", 5.1}, {"1n4734", 5.6}, {"1n4735", 6.2}, {"1n4739", 9.1},
      {"1n4740", 10},  {"1n4742", 12},  {"1n4744", 15},  {"1n750", 4.7},  {"1n751", 5.1}};
  for (const auto& [name, volts] : zeners)
    add({name, fmt::format("{}a", name).c_str()},
        fmt::format("d(is=1f rs=2 nbv=2 cjo=150p m=0.4 bv={} ibv=20m)", volts - 0.04));

  add({"2n3904", "mmbt3904"},
      "npn(is=8f bf=220 vaf=90 ikf=0.12 br=2 rb=15 rc=0.8 cje=6p cjc=3.5p tf=350p tr=220n xtb=1.5)");
  add({"2n3906", "mmbt3906"},
      "pnp(is=3f bf=200 vaf=40 ikf=0.1 br=4 rb=15 rc=1.5 cje=8p cjc=6p tf=400p tr=60n xtb=1.5)");
  add({"2n2222", "2n2222a", "pn2222", "2n4401"},
      "npn(is=15f bf=210 vaf=90 ikf=0.35 br=4 rb=10 rc=0.5 re=0.1 cje=23p cjc=8p tf=420p tr=80n xtb=1.5)");
  add({"2n2907", "2n2907a", "pn2907", "2n4403"},
      "pnp(is=20f bf=230 vaf=100 ikf=0.4 br=3 rb=10 rc=0.5 re=0.1 cje=26p cjc=10p tf=500p tr=90n xtb=1.5)");
  for (const auto& [group, gain] :
       {std::pair("a", 190), std::pair("b", 300), std::pair("c", 520), std::pair("", 300)}) {
    for (const int number : {546, 547, 548, 549, 846, 847, 848}) {
      add({fmt::format("bc{}{}", number, group).c_str()},
          fmt::format(
              "npn(is=18f bf={} vaf=65 ikf=0.1 br=6 rb=30 rc=0.8 re=0.4 cje=12p cjc=3.8p tf=450p tr=100n xtb=1.5)",
              gain));
      add({fmt::format("bc{}{}", number + 10, group).c_str()},
          fmt::format("pnp(is=20f bf={} vaf=40 ikf=0.09 br=8 rb=30 rc=1 re=0.4 cje=12p cjc=7p tf=600p tr=60n xtb=1.5)",
                      gain));
    }
  }
  add({"2n5088", "2n5089", "2n5210"},
      "npn(is=10f bf=480 vaf=70 ikf=0.04 br=2 rb=50 rc=1.5 cje=5p cjc=4p tf=800p tr=50n xtb=1.5)");
  add({"2n5087"}, "pnp(is=8f bf=400 vaf=45 ikf=0.06 br=3 rb=50 rc=1.5 cje=5p cjc=6p tf=900p tr=50n xtb=1.5)");
  for (const auto& [npn, pnp, figures] :
       {std::tuple("bc337", "bc327",
                   "is=50f bf=280 vaf=110 ikf=0.8 br=15 rb=15 rc=0.25 re=0.1 cje=45p cjc=14p tf=600p tr=60n"),
        std::tuple("bd139", "bd140",
                   "is=0.2p bf=150 vaf=120 ikf=0.9 br=10 rb=4 rc=0.3 re=0.1 cje=130p cjc=40p tf=700p tr=100n"),
        std::tuple("bd239", "bd240",
                   "is=1p bf=110 vaf=100 ikf=0.8 br=4 rb=3 rc=0.2 re=0.05 cje=200p cjc=100p tf=25n tr=500n"),
        std::tuple("tip31", "tip32",
                   "is=1p bf=120 vaf=100 ikf=1.2 br=4 rb=2 rc=0.15 re=0.04 cje=250p cjc=150p tf=25n tr=500n"),
        std::tuple("tip41", "tip42",
                   "is=3p bf=130 vaf=100 ikf=2.5 br=4 rb=1.5 rc=0.08 re=0.02 cje=500p cjc=250p tf=25n tr=600n"),
        std::tuple("2n3055", "mj2955",
                   "is=5p bf=110 vaf=70 ikf=3.5 br=3 rb=0.8 rc=0.06 re=0.02 cje=600p cjc=300p tf=40n tr=1u")}) {
    add({npn}, fmt::format("npn({} xtb=1.5)", figures));
    add({pnp}, fmt::format("pnp({} xtb=1.5)", figures));
  }
  add({"irf510"},
      "vdmos(vto=3.7 kp=0.8 rd=0.25 rs=0.03 rg=5 cgs=160p cgdmax=200p cgdmin=15p cjo=250p is=10p rb=0.1 tt=100n)");
  add({"irf530"},
      "vdmos(vto=3.5 kp=5 rd=0.08 rs=0.02 rg=3 cgs=600p cgdmax=800p cgdmin=50p cjo=700p is=10p rb=0.04 tt=150n)");
  add({"irf540", "irf540n"},
      "vdmos(vto=3.5 kp=15 rd=0.03 rs=0.01 rg=3 cgs=1.6n cgdmax=1.8n cgdmin=80p cjo=1.2n is=20p rb=0.015 tt=150n)");
  add({"irfz44", "irfz44n"},
      "vdmos(vto=3.4 kp=25 rd=6m rs=4m rg=2 cgs=1.4n cgdmax=1.6n cgdmin=80p cjo=1.1n is=20p rb=8m tt=60n)");
  add({"irf9540"},
      "vdmos(pchan vto=-3.5 kp=5 rd=0.1 rs=0.03 rg=3 cgs=1.2n cgdmax=1.5n cgdmin=120p cjo=1.3n is=10p rb=0.05 "
      "tt=130n)");
  add({"2n7000", "2n7002", "bs170"},
      "vdmos(vto=2.1 kp=0.2 rd=1 rs=0.3 rg=10 cgs=20p cgdmax=30p cgdmin=4p cjo=30p is=10f rb=0.3 tt=30n)");
  add({"2n3819"}, "njf(vto=-3 beta=1.2m lambda=3m rd=1 rs=1 cgs=2.5p cgd=1.6p)");
  return text;
}

/// One pole. The second has LTspice's pins and settings, with limits of slew rate, swing and current, but draws nothing
/// from its supplies. Its settings for noise and for a second pole have no effect.
constexpr std::string_view op_amps = R"(.subckt opamp n p out aol=100k gbw=10meg
g1 0 x p n {aol}
r1 x 0 1
c1 x 0 {aol/(6.283185307*gbw)}
e1 out 0 x 0 1
.subckt level2 p n vp vn out avol=1meg gbw=10meg slew=10meg ilimit=25m rail=0 vos=0 rin=500meg en=0 enk=0 in=0 ink=0 phimargin=45
r1 p n {rin}
b1 0 x i=1n*max(min(6.283185307*gbw*(v(p,n)+vos),slew),-slew)
c1 x 0 1n
r2 x 0 {avol/(6.283185307n*gbw)}
b2 x 0 i=10*(max(v(x,vp)+rail,0)+min(v(x,vn)-rail,0))
b3 0 out i=max(min(v(x,out),ilimit),-ilimit)
r3 out 0 1g
)";

}  // namespace

const Block* standard_subcircuit(std::string_view name) {
  static const SourceFile file("the built-in op-amps", op_amps);
  static const std::vector<Block> blocks = [] {
    Diagnostics unheard;
    std::vector<Block> all;
    for (const Card& card : split_cards(file, 0, unheard)) {
      if (card.text.starts_with(".subckt")) all.push_back({card});
      if (!card.text.starts_with(".subckt")) all.back().cards.push_back(card);
    }
    return all;
  }();
  if (name == "opamp") return &blocks.front();
  return name == "level2" || name == "level.2" || name == "universalopamp2" ? &blocks.back() : nullptr;
}

const Card* standard_model(std::string_view name) {
  static const SourceFile file("the built-in parts", library());
  static const std::map<std::string, Card, std::less<>> models = [] {
    Diagnostics unheard;
    std::map<std::string, Card, std::less<>> all;
    constexpr std::size_t start = std::string_view(".model ").size();
    for (const Card& card : split_cards(file, 0, unheard))
      all.emplace(card.text.substr(start, card.text.find(' ', start) - start), card);
    return all;
  }();
  name = name.substr(0, name.find('/'));  // PSpice's libraries add the maker
  auto found = models.find(name);
  if (found == models.end() && name.find_first_of("dqjm") == 0) found = models.find(name.substr(1));
  if (found == models.end() && name.starts_with("tip")) found = models.find(name.substr(0, 5));  // without its grade
  return found == models.end() ? nullptr : &found->second;
}

}  // namespace setspice::netlist
