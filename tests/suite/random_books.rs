//! Seeded random products, each with a few policies.

use proptest::prelude::*;
use proptest::sample::select;

/// Of each list, a basis or a product gets one line.
const BASIS_LINES: [&[&str]; 4] = [
    &["interest = 2.5%", "interest = 0", "interest = -0.5%", "interest = if t < 5 then 1% else 3%"],
    &["", "", "decrement lapse = 2%", "decrement lapse = if t < 3 then 4% else 1%", "decrement lapse force = 0.02"],
    &["", "", "fractional = constant_force", "fractional = balducci"],
    &["", "", "", "instalments = woolhouse"],
];
const PRODUCT_LINES: [&[&str]; 8] = [
    &[
        "premium for pay",
        "premium for pay",
        "premium for pay monthly",
        "premium for pay frequency 4 times 1.03^t",
        "premium for pay continuously",
        "premium single",
    ],
    &[
        "benefit sum on death",
        "benefit sum on death immediately",
        "benefit sum * (1 - t / (term + 1)) on death",
        "benefit sum * (1 - time / (term + 1)) on death monthly",
        "benefit sum / 2 + premiums_paid / 2 on death",
        "benefit sum / 2 + premium / 8 on death quarterly",
        "benefit max(sum / 2, reserve) on death",
    ],
    &[
        "",
        "benefit sum at maturity",
        "benefit sum at maturity certain",
        "benefit sum at maturity certain after death",
        "benefit sum / 3 at term / 2",
    ],
    &[
        "",
        "",
        "annuity sum / 20 from pay",
        "annuity sum / 20 from 2 for 6 monthly guaranteed 4",
        "annuity sum / 20 * 1.02^t monthly in arrears",
        "annuity sum / 20 in arrears guaranteed 5",
        "annuity sum / 20 from 1.5 continuously",
    ],
    &["", "cost acquisition 3% * sum + 50\n zillmer 2% * sum", "cost acquisition 20% * gross_premium"],
    &["", "cost collection 3% * gross_premium_due(t)", "cost claim 100 on death"],
    &[
        "",
        "cost administration 2‰ * sum + 24",
        "cost administration 1‰ * sum while premium_free",
        "cost administration 1‰ * sum certain",
        "cost administration 1‰ * reserve for 5",
    ],
    &["", "", "gross_premium = round(1.02 * fair_premium, 2)"],
];

#[derive(Clone, Debug)]
pub struct Policy {
    pub age: f64,
    pub term: f64,
    pub pay: f64,
    pub sum: f64,
    pub duration: f64,
    pub status: &'static str,
}

/// The spec has the product `tariff` on the basis `priced`. `twin` is the same basis under another name, `exact` has the
/// other rule between anniversaries, and `other` has other rates.
#[derive(Clone)]
pub struct Book {
    pub spec: String,
    pub policies: Vec<Policy>,
}

impl std::fmt::Debug for Book {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "\n{}{}", self.spec, self.file(0.0))
    }
}

impl Policy {
    /// The contract, in the language. If it is not active, its premiums have stopped at issue or a year later.
    pub fn call(&self) -> String {
        let Self { age, term, pay, sum, status, .. } = self;
        let call = format!("tariff({age}, {term}, {pay}, {sum})");
        self.stop().map_or(call.clone(), |stop| format!("{call}.paid_up_at({stop}).{status}"))
    }

    fn stop(&self) -> Option<f64> {
        (self.status != "active").then_some(self.duration.floor().min(1.0))
    }
}

impl Book {
    /// Those still covered so many years on. It is read with `--let paid_up_at=stop`.
    pub fn file(&self, years: f64) -> String {
        let row = |(id, policy): (usize, &Policy)| {
            let (Policy { age, term, pay, sum, status, .. }, duration) = (policy, policy.duration + years);
            let stop = policy.stop().map_or(String::new(), |stop| stop.to_string());
            (duration <= *term).then(|| format!("{id},{age},{term},{pay},{sum},{duration},{status},{stop}\n"))
        };
        let rows: String = self.policies.iter().enumerate().filter_map(row).collect();
        format!("id,age,term,pay,sum,duration,status,stop\n{rows}")
    }
}

/// With `whole_terms`, only ages and durations have fractions.
pub fn book(whole_terms: bool) -> impl Strategy<Value = Book> {
    let lines = |lists: &[&'static [&'static str]]| lists.iter().map(|list| select(*list)).collect::<Vec<_>>();
    let fraction = |is_whole: bool| select(if is_whole { &[0.0][..] } else { &[0.0, 0.0, 0.25, 0.6] });
    let years = (20..60, 4..15, 0.0..1.0_f64, select(&[0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999]));
    let fractions = (fraction(false), fraction(whole_terms), fraction(whole_terms), select(&[0.0, 0.25, 0.37, 0.9]));
    let rest = (1_000..900_000_u32, select(&["active", "active", "active", "paid_up", "deceased"]));
    let policy = (years, fractions, rest).prop_map(|((age, half, paying, passed), fractions, (sum, status))| {
        let term = f64::from(2 * half) + fractions.1;
        let pay = (1.0 + (paying * term).floor() + fractions.2).min(term);
        // A guarantee that has not started at the death is worth nothing, so the dead are past its start.
        let earliest = if status == "deceased" { 3.0 } else { 0.0 };
        let duration = ((passed * term).floor().max(earliest) + fractions.3).min(term);
        Policy { age: f64::from(age) + fractions.0, term, pay, sum: f64::from(sum), duration, status }
    });
    (lines(&BASIS_LINES), lines(&PRODUCT_LINES), prop::collection::vec(policy, 12)).prop_map(
        |(basis, product, policies)| {
            let (basis, product) = (basis.join("\n"), product.join("\n"));
            let spec = format!(
                "table sm = \"SM1998-2003\"
             basis priced {{\n decrement death = sm(x)\n {basis}\n}}
             basis twin extends priced {{\n}}
             basis exact extends priced {{\n interim = exact\n}}
             basis other extends priced {{\n interest = 1%\n decrement death = 0.7 * sm(x)\n}}
             product tariff(age, term, pay, sum) on priced {{\n cover for term\n {product}\n}}\n"
            );
            Book { spec, policies }
        },
    )
}
