// Hides the picture that stands in for this explorer where widgets cannot run.
// effectwidget/widget/outputs.py gives the picture its class.

export function hideStill(modelId: string): string {
  const picture = `img.ew-still-${modelId}`;
  const output = `.jp-OutputArea-child:has(> .jp-OutputArea-output > ${picture})`;
  return `${picture}, ${output} { display: none !important; }`;
}
