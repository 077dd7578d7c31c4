export async function* control() {}
