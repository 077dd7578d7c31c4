export async function* memory(){}
