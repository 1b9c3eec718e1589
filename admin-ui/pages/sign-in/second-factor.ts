export const secondFactorSection = (_userId: number): unknown => '';
