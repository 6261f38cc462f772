//! The JSON Schema of a scenario, made from the types that read one.

use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use serde_json::{Value, json};

use super::Scenario;
use super::units::NUMBER_PATTERN;

/// A JSON Schema (draft 7) of scenario files. `choices` has a section's type, its key, and the names of the
/// parts that this key can take.
pub fn schema(choices: &[(&str, &str, Vec<&str>)]) -> String {
    let settings = SchemaSettings::draft07().with_transform(RecursiveTransform(loosen));
    let mut schema = settings.into_generator().into_root_schema_for::<Scenario>();
    schema.insert(
        "patternProperties".to_owned(),
        json!({ "^x-": { "description": "Holds anchors." } }),
    );
    for (section, key, names) in choices {
        if let Some(Value::Object(property)) =
            schema.pointer_mut(&format!("/definitions/{section}/properties/{key}"))
        {
            property.insert("enum".to_owned(), json!(names));
        }
    }
    format!("{:#}\n", schema.as_value())
}

/// Admits what the reader takes beyond JSON's types: numbers as text, and empty sections.
fn loosen(schema: &mut Schema) {
    let mut types = match schema.get("type") {
        Some(Value::Array(types)) => types.clone(),
        Some(only) => vec![only.clone()],
        None => return,
    };
    let has = |types: &[Value], name: &str| types.contains(&name.into());
    if (has(&types, "integer") || has(&types, "number")) && !has(&types, "string") {
        types.push("string".into());
        schema.remove("format");
        schema.insert(
            "pattern".to_owned(),
            format!(r"^{NUMBER_PATTERN}\s*%?$").into(),
        );
    } else if (has(&types, "object") || has(&types, "array"))
        && !has(&types, "null")
        && schema.get("required").is_none()
    {
        types.push("null".into());
    } else {
        return;
    }
    schema.insert("type".to_owned(), types.into());
}
