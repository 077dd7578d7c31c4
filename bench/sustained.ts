export async function* sustained() {}
