//! Made-up policy and members files. The same on every run.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::RangeInclusive;
use std::path::Path;

pub const SPEC: &str = r#"
table sm = "SM1948-53"
basis standard(extra = 0) {
  interest = 2.5%
  decrement death = (1 + extra) * sm(x)
}
product endowment(age, term, pay = term, sum = 1, extra = 0) on standard(extra) {
  cover for term
  premium for pay
  benefit sum on death
  benefit sum at maturity
}
"#;

pub const PENSIONS: &str = r#"
table sm = "SM1998-2003"
table sf = "SF1998-2003"
basis men {
  interest = 2.5%
  decrement death = sm(x)
}
basis women extends men {
  decrement death = sf(x)
}
basis couple {
  interest = 2.5%
  lives men, women
}
product pension(age, second_age, sum) on couple {
  cover for life
  premium single
  annuity sum monthly while first
  annuity 60% * sum monthly while only_second
}
"#;

/// Three more products, each with every kind of cost and a fee for each policy.
pub fn loaded_spec() -> String {
    let product = |name: &str, benefits: &str| {
        format!(
            "product {name}(age, term, pay = term, sum = 1) on standard {{
               cover for term
               premium for pay
               {benefits}
               cost acquisition 3.5% * sum
               cost collection 3% * gross_premium
               cost administration 2‰ * sum + 24
               zillmer 3.5% * sum
               let surrender_value(t) = 95% * max(0, as_priced.zillmer_reserve(t))
             }}\n"
        )
    };
    let mixed = product("mixed", "benefit sum on death\nbenefit sum at maturity");
    let second_order = "basis second_order {\n interest = 3%\n decrement death = 0.7 * sm(x)\n}\n";
    [
        SPEC,
        second_order,
        &mixed,
        &product("risk", "benefit sum on death"),
        &product("fixed", "benefit sum at maturity certain"),
    ]
    .concat()
}

pub struct Dice(pub u64);

impl Dice {
    /// By SplitMix64.
    pub fn roll(&mut self, range: RangeInclusive<u64>) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        range.start() + (mixed ^ mixed >> 31) % (range.end() - range.start() + 1)
    }
}

/// Each row is its number from 1, and then what `rest` gives.
pub fn write_rows(path: &Path, header: &str, rows: u64, mut rest: impl FnMut(&mut Dice) -> String) {
    let (mut file, mut dice) = (BufWriter::new(File::create(path).unwrap()), Dice(1785));
    writeln!(file, "{header}").unwrap();
    (1..=rows).for_each(|id| writeln!(file, "{id},{}", rest(&mut dice)).unwrap());
    file.flush().unwrap();
}

/// `age,term,pay,duration,sum`: 41 ages and 31 terms. Three in ten pay for a shorter time, of any length from 5 years.
pub fn policy(dice: &mut Dice) -> String {
    let (age, term) = (dice.roll(20..=60), dice.roll(10..=40));
    let pay = if dice.roll(1..=10) <= 3 { dice.roll(5..=term) } else { term };
    format!("{age},{term},{pay},{},{}", dice.roll(0..=term - 1), dice.roll(5_000..=500_000))
}

/// The same with `product,status` after it.
pub fn mixed_policy(dice: &mut Dice) -> String {
    let product = ["mixed", "mixed", "risk", "fixed"][dice.roll(0..=3) as usize];
    format!("{},{product},{}", policy(dice), if dice.roll(1..=20) == 1 { "paid_up" } else { "active" })
}

/// `birth_date,start_date,term,pay,sum,paid,product,status`: the same policies as of the end of 2025, each with a premium
/// of its own.
pub fn policy_in_force(dice: &mut Dice) -> String {
    let mixed = mixed_policy(dice);
    let cells: Vec<&str> = mixed.split(',').collect();
    let [age, term, pay, duration, sum] = [0, 1, 2, 3, 4].map(|at| cells[at].parse::<u64>().unwrap());
    let mut day = || (dice.roll(1..=12), dice.roll(1..=28));
    let (birthday, anniversary, start) = (day(), day(), 2025 - duration);
    let born = start - age - u64::from(birthday > anniversary);
    let date = |year: u64, (month, day): (u64, u64)| format!("{year}-{month:02}-{day:02}");
    let (birth, start, cents) = (date(born, birthday), date(start, anniversary), sum * dice.roll(90..=110) / pay);
    format!("{birth},{start},{term},{pay},{sum},{}.{:02},{},{}", cents / 100, cents % 100, cells[5], cells[6])
}

/// `age,second_age,sum,duration,state`: 651 pairs of ages, at any time within 20 years of their start.
pub fn pension(dice: &mut Dice) -> String {
    let (age, state) =
        (dice.roll(50..=80), ["both", "both", "both", "only_first", "only_second"][dice.roll(0..=4) as usize]);
    let (second_age, sum) = (age + dice.roll(0..=20) - 15, dice.roll(1_000..=90_000));
    format!("{age},{second_age},{sum},{}.{:03},{state}", dice.roll(0..=19), dice.roll(0..=999))
}

/// `age,balance,contribution,death_sum,personal_costs,status`.
pub fn member(dice: &mut Dice) -> String {
    let balance = dice.roll(2_000..=90_000);
    let status = ["died", "left", "left", "left"].get(dice.roll(0..=199) as usize).unwrap_or(&"stayed");
    let (age, cents, contribution, death_sum) =
        (dice.roll(20..=70), dice.roll(10..=99), dice.roll(0..=4_000), balance + dice.roll(0..=50_000));
    format!("{age},{balance}.{cents},{contribution},{death_sum},{},{status}", dice.roll(0..=20))
}

/// `age_at_entry,policy_term,policy_count,sum_assured,duration_mth`, over the ranges of lifelib's BasicTerm_ME.
pub fn term_point(dice: &mut Dice) -> String {
    let (age, term) = (dice.roll(20..=59), 5 * dice.roll(2..=4));
    format!(
        "{age},{term},{},{},{}",
        dice.roll(0..=100),
        1000 * dice.roll(10..=1000),
        dice.roll(0..=12 * term + 36) as i64 - 36
    )
}

/// `spec_id,age_at_entry,policy_term,policy_count,sum_assured,duration_mth,premium_pp,av_pp_init`: new business of
/// lifelib's four savings products. Half of it runs to age 115.
pub fn savings_point(dice: &mut Dice) -> String {
    let (product, sum) = (dice.roll(0..=3) as usize, 1000 * dice.roll(10..=1000));
    let (term, premium) = if product < 2 { (5 * dice.roll(2..=4), sum) } else { (9999, sum / 300) };
    format!(
        "{},{},{term},{},{sum},0,{premium},0",
        ["A", "B", "C", "D"][product],
        dice.roll(20..=59),
        dice.roll(1..=100)
    )
}
