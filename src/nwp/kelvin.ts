export const kelvinFromCelsius = (celsius: number): number => celsius + 273.15;
export const kelvinFromFahrenheit = (fahrenheit: number): number => (fahrenheit + 459.67) / 1.8;
