//! Which label to measure next for one choice: its share of the variance of the gap, averaged over the rivals.

use std::collections::BTreeMap;

use cpbl_base::Result;
use cpbl_choose::{Problem, Rival};
use cpbl_cpb::Spread;

use crate::explain::describe;
use crate::influence::OBSERVATIONS;
use crate::{Forecast, GroundProgram, Influence, Question};

/// `samples` is how many draws of the labels could be afforded.
pub fn explain(
    ground: &GroundProgram,
    question: &Question,
    problem: &Problem,
    samples: usize,
) -> Result<Vec<Influence>> {
    let labels = ground.grounding.labels();
    let rivals = problem.rivals(labels, samples, question.seed, &question.limits.0)?;
    let found: Vec<_> =
        rivals.iter().map(|rival| Spread::new(&rival.gap, labels).influences(labels)).collect();
    let descriptions = describe(found.iter().flatten().map(|it| it.label), ground, labels);
    let variance: f64 = rivals.iter().map(|rival| rival.weight * rival.gap.moments.variance()).sum();
    let mut sums = BTreeMap::new();
    for (Rival { gap, weight }, influences) in rivals.iter().zip(&found).filter(|it| it.0.weight > 0.0) {
        for influence in influences {
            let sum = sums.entry(influence.label).or_insert_with(|| Influence {
                description: descriptions[&influence.label].clone(),
                share: 0.0,
                sensitivities: vec![0.0; influence.sensitivities.len()],
                forecasts: OBSERVATIONS.map(|observations| Forecast {
                    observations,
                    variance,
                    narrowing: 0.0,
                    sampled: false,
                }),
            });
            sum.share += weight * influence.share;
            sum.sensitivities
                .iter_mut()
                .zip(&influence.sensitivities)
                .for_each(|(sum, it)| *sum += weight * it);
            for forecast in &mut sum.forecasts {
                let removed = influence.removed_by(forecast.observations.into(), labels);
                forecast.variance -= weight * removed * gap.moments.variance();
                forecast.narrowing += weight * (1.0 - (1.0 - removed).sqrt());
            }
        }
    }
    let mut influences: Vec<Influence> = sums.into_values().collect();
    influences.sort_by(|a, b| b.share.total_cmp(&a.share));
    Ok(influences)
}
