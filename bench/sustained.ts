export async function* sustained(){}
