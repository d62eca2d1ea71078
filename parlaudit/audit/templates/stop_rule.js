// Whether a seat may stop: the twin of SeatProcess and of the bets that a record can hold.
// The verdict is advice. tests/audit/test_centre_page.py holds it to the record's.
"use strict";

const StopRule = (() => {
  const EDGE = 1e-12, DOUBT = 1e-7;
  const STRAY = Math.log(0.02), STRAY_SD = 0.05, SPREAD_WEIGHT = 50, FEWEST_ERRORS = 0.02;
  const MOST_AT_RISK = 0.9;
  const clip = (x, low, high) => Math.min(Math.max(x, low), high);

  // Stirling's series, after raising x to where it is exact to a double.
  function logGamma(x) {
    let shift = 0;
    for (; x < 20; x += 1) shift += Math.log(x);
    const r = 1 / (x * x);
    const series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / x;
    return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series - shift;
  }

  // The stake for the posterior mean of θ. Each story is [log likelihood, mean of θ].
  function reportedStake(trust, [right, wrong, stray], kelly, mu) {
    const logs = [right[0] + trust, wrong[0], stray[0] + trust + STRAY];
    const [a, b, c] = logs.map((log) => Math.exp(log - Math.max(...logs)));
    const theta = (a * right[1] + b * wrong[1] + c * stray[1]) / (a + b + c);
    return clip(theta * kelly, 0, MOST_AT_RISK / mu);
  }

  const BETS = {
    fixed: ({ stake }) => stake,

    shrinkage({ d, eta0 }, { draws, total, upper, mu }) {
      const least = mu + (eta0 - 0.5) / 2 / Math.sqrt(d + draws);
      const eta = Math.min(Math.max((d * eta0 + total) / (d + draws), least), upper - EDGE);
      return (eta - mu) / (mu * (upper - mu));
    },

    margin({ trust, scale, doubt }, { size, draws, total, squares, lead, spread, mu }) {
      const seen = squares - total + draws / 4;
      const learned = (SPREAD_WEIGHT * spread + seen) / (SPREAD_WEIGHT + draws);
      const unit = (lead * size) / (learned * Math.max(size - draws, 0.5));
      const x = unit * (total - draws / 2), tau = unit * lead * draws;
      const normal = (mean, sd) => {
        const shrink = 1 / (1 + sd ** 2 * tau);
        const fit = (mean * x - (mean ** 2 * tau) / 2 + (sd * x) ** 2 / 2) * shrink;
        return [fit + Math.log(shrink) / 2, (mean + sd ** 2 * x) * shrink];
      };
      const stories = [normal(scale, doubt), normal(-scale, doubt), normal(0, STRAY_SD / lead)];
      return reportedStake(trust, stories, unit, mu);
    },

    list(bet, race) {
      const stake = BETS.margin(bet, race);
      return stake / (1 + Math.max(1 - race.upper, 0) * stake);
    },

    comparison({ trust, scale }, { draws, total, upper, lead, mu }) {
      const match = upper / 2;
      const errors = Math.max(draws - total / match, 0), fatal = (draws * lead) / match;
      const exponential = (mean) => {
        const rate = 1 / mean + fatal;
        const fit = logGamma(errors + 1) - (errors + 1) * Math.log(rate) - Math.log(mean);
        return [fit, 1 - (errors + 1) / rate];
      };
      const reversed = [errors * Math.LN2 - 2 * fatal, -1];
      const stories = [exponential(Math.max(1 - scale, FEWEST_ERRORS)), reversed, exponential(1)];
      return reportedStake(trust, stories, 1 / mu, mu);
    },
  };

  // A vote is a list of places among the candidates, or null for a missing ballot.
  function score(race, kind, vote) {
    if (vote === null) return race.blank[kind] + race.missing;
    const counts = (place, rank) =>
      !vote.slice(0, rank).some((earlier) => race.blockers[place]?.includes(earlier));
    return vote.filter(counts).reduce((sum, place) => sum + race.marks[place], race.blank[kind]);
  }

  // One assertion after one more ballot, which scored x.
  function step(rule, race, draws, x) {
    const { size, slack } = rule, { total, upper } = race;
    const mu = (size / 2 + slack - total) / (size - draws);
    const asked = BETS[rule.bet.name](rule.bet, { ...race, size, draws, mu });
    const playable = mu > 0 && mu < upper - EDGE && !Number.isNaN(asked);
    const stake = playable ? clip(asked, 0, (1 - EDGE) / mu) : 0;
    const settled = total >= size / 2 - slack || draws === size - 1;
    const gain = settled && total + x > size / 2 + slack ? Infinity : Math.log1p(stake * (x - mu));
    return { ...race, total: total + x, squares: race.squares + x * x, need: race.need - gain };
  }

  // "stop", "go" or "unsure", from `votes`, which are the sheet's first in draw order.
  // `draws` says how many were scored. Evidence within rounding of the target is not judged.
  function judge(rule, votes) {
    if (!rule || !(rule.bet.name in BETS)) return { verdict: "unsure", draws: 0 };
    let races = rule.races, verdict = "go";
    for (const [row, vote] of votes.entries()) {
      const kind = rule.kinds[row] ?? 0;
      races = races.map((race) => step(rule, race, rule.draws + row, score(race, kind, vote)));
      const need = races.reduce((most, race) => Math.max(most, race.need), -Infinity);
      if (need < -DOUBT) return { verdict: "stop", draws: row + 1 };
      if (!(need > DOUBT)) verdict = "unsure";
      if (!rule.rests) continue;
      // Nothing more is staked on an assertion that has reached its own target.
      if (races.some((race) => !(Math.abs(race.need) > DOUBT))) return { verdict: "unsure", draws: votes.length };
      races = races.filter((race) => race.need > 0);
    }
    return { verdict, draws: votes.length };
  }

  return { judge };
})();
