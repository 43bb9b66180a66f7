//! A sheet as JSON fields.

use super::{Dialect, Item, Sheet, Speller};
use serde_json::{Map, Value, json};

pub(super) fn fields(sheet: &Sheet<'_>) -> Map<String, Value> {
    let mut speller = Speller::new(sheet, Dialect::Python);
    let symbols: Vec<Value> = (sheet.variables.iter())
        .map(|v| json!({"name": v.name.to_string(), "id": speller.spell(v.node), "default": v.default}))
        .collect();
    let (mut steps, mut guards, mut about) = (Vec::new(), Vec::new(), "");
    for item in &sheet.items {
        match item {
            Item::Section(_) => about = "",
            Item::Heading { text, .. } => about = text,
            Item::Define(name, node) => {
                let (id, expression) = speller.define(name, *node);
                steps.push(json!({"name": name.to_string(), "id": id, "expression": expression, "about": about}));
            }
            Item::Guard(guard) => guards.push(json!({
                "earlier": speller.spell(guard.earlier),
                "later": speller.spell(guard.later),
                "strict": guard.strict,
                "meaning": guard.meaning,
            })),
            Item::Restate(_) => {}
        }
    }
    let results = sheet.results.iter().map(|(key, id)| (key.clone(), speller.spell(*id).into()));
    Map::from_iter([
        ("symbols".into(), symbols.into()),
        ("steps".into(), steps.into()),
        (sheet.results_name.into(), Value::Object(results.collect())),
        ("guards".into(), guards.into()),
    ])
}
